// What a course adds to the playground with `course.json`. `docs/playground.md` has the format.
import type { Work } from "./protocol";
import { asWork } from "./storage";

export interface Course {
  hints: boolean;
  /** The text of each of its rule files. */
  files: Record<string, string>;
  exercises: { name: string; work: Work }[];
  /** Why some of it could not be read. */
  problem?: string;
}

async function beside(name: string): Promise<string> {
  const address = new URL(name, location.href);
  const response = address.origin === location.origin ? await fetch(address) : null;
  if (!response?.ok) throw new Error(`${name} is not beside the page`);
  return response.text();
}

export async function loadCourse(): Promise<Course> {
  const course: Course = { hints: false, files: {}, exercises: [] };
  try {
    const written: { hints?: boolean; languages?: string[]; exercises?: { name: string }[] } = JSON.parse(await beside("course.json"));
    course.hints = written.hints === true;
    for (const exercise of written.exercises ?? []) {
      course.exercises.push({ name: exercise.name, work: asWork({ tab: "answer", isOfProgram: true, task: exercise.name, ...exercise }) });
    }
    course.files = Object.fromEntries(await Promise.all((written.languages ?? []).map(async (name) => [name, await beside(name)])));
  } catch (error) {
    course.problem = `The course's files cannot be read: ${error instanceof Error ? error.message : error}.`;
  }
  return course;
}
