//! `--exec`: the user's own interpreter or compiler as a machine.

use crate::error::{Error, Result};
use crate::expect::{Expectation, scattered_memory};
use crate::input::Case;
use opsem_core::{Fault, Limit, Outcome, Run, Span};
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, ExitStatus, Stdio};
use std::sync::{Mutex, Once};
use std::time::{Duration, Instant};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(2);
const OUTPUT_BYTES: u64 = 1 << 20;

/// The process groups that are running now, so that an interrupt can end them.
static RUNNING: Mutex<Vec<u32>> = Mutex::new(Vec::new());

pub struct Command {
    words: Vec<String>,
    folder: Option<PathBuf>,
}

impl Command {
    /// Splits `line` into words as a shell would, but nothing else that a shell does.
    pub fn parse(line: &str) -> Result<Command> {
        let words = shlex::split(line).filter(|words| !words.is_empty());
        Ok(Command {
            words: words
                .ok_or_else(|| Error::new(format!("cannot read the command `{line}`: is a quote left open?")))?,
            folder: None,
        })
    }

    /// A command that must be there to run.
    pub fn existing(line: &str) -> Result<Command> {
        let command = Command::parse(line)?;
        let program = Path::new(&command.words[0]);
        let on_path = || {
            std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
                .any(|folder| folder.join(program).is_file())
        };
        match cfg!(not(unix)) || if program.components().count() > 1 { program.is_file() } else { on_path() } {
            true => Ok(command),
            false => Err(Error::new(format!("cannot run `{}`: there is no such program", program.display()))),
        }
    }

    /// This command for one student: it runs in their folder, and `{submission}` is their file.
    pub fn for_submission(&self, folder: &Path, file: &Path) -> Command {
        let words = self.words.iter().map(|word| word.replace("{submission}", &file.to_string_lossy()));
        Command { words: words.collect(), folder: Some(folder.into()) }
    }

    pub fn run(&self, case: &Case, timeout: Option<Duration>) -> Run {
        match self.capture(case, timeout.unwrap_or(DEFAULT_TIMEOUT)) {
            Ok(Ok((status, output, errors))) => interpret(case, status, &output, &errors),
            Ok(Err(limit)) => Run::new(limit.into(), 0),
            Err(error) => failed(format!("cannot run `{}`: {error}", self.words[0])),
        }
    }

    /// The exit status, the standard output and the standard error.
    fn capture(
        &self,
        case: &Case,
        timeout: Duration,
    ) -> io::Result<std::result::Result<(ExitStatus, String, String), Limit>> {
        let scratch = tempfile::tempdir()?;
        let extension = if case.language.extensions().contains(&&*case.setup.extension) {
            &case.setup.extension
        } else {
            case.language.extensions()[0]
        };
        let [program, output, errors] =
            [&format!("program.{extension}"), "output", "errors"].map(|name| scratch.path().join(name));
        std::fs::write(&program, case.language.standalone(&case.source.text, &*case.program))?;
        if let Some((extension, header)) = case.language.header_extension(extension).zip(case.setup.header.as_ref()) {
            std::fs::write(program.with_extension(extension), header)?;
        }
        let mut words = self.words.iter().map(|word| word.replace("{}", &program.to_string_lossy()));
        let mut command = std::process::Command::new(words.next().unwrap_or_default());
        let input = if self.words.iter().any(|word| word.contains("{}")) {
            Stdio::null()
        } else {
            File::open(&program)?.into()
        };
        command.args(words).stdin(input).stdout(File::create(&output)?).stderr(File::create(&errors)?);
        self.folder.iter().for_each(|folder| _ = command.current_dir(folder));
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut group = Group::start(&mut command)?;
        let (started, mut pause) = (Instant::now(), Duration::from_micros(200));
        loop {
            let status = group.0.try_wait()?;
            if output.metadata()?.len() + errors.metadata()?.len() > OUTPUT_BYTES {
                return Ok(Err(Limit::Output));
            } else if let Some(status) = status {
                return Ok(Ok((status, text_of(&output)?, text_of(&errors)?)));
            } else if started.elapsed() > timeout {
                return Ok(Err(Limit::Time));
            }
            std::thread::sleep(pause);
            pause = (pause * 5 / 4).min(Duration::from_millis(5));
        }
    }
}

fn text_of(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(OUTPUT_BYTES).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

/// A child with all that it starts. Dropping it ends them.
struct Group(Child);

impl Group {
    fn start(command: &mut std::process::Command) -> io::Result<Group> {
        static ON_INTERRUPT: Once = Once::new();
        let end_all = || {
            let running = RUNNING.lock();
            running.iter().flat_map(|groups| groups.iter()).for_each(|leader| end_group(*leader));
            std::process::exit(130);
        };
        // This fails only if a program that embeds opsem has a handler of its own.
        ON_INTERRUPT.call_once(|| _ = ctrlc::set_handler(end_all));
        let mut running = RUNNING.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        command.spawn().inspect(|child| running.push(child.id())).map(Group)
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        end_group(self.0.id());
        let _ = (self.0.kill(), self.0.wait());
        RUNNING.lock().into_iter().for_each(|mut running| running.retain(|leader| *leader != self.0.id()));
    }
}

fn end_group(_leader: u32) {
    #[cfg(unix)]
    if let Some(leader) = rustix::process::Pid::from_raw(_leader as i32) {
        // An error means that the group is already empty.
        let _ = rustix::process::kill_process_group(leader, rustix::process::Signal::KILL);
    }
}

fn failed(reason: String) -> Run {
    Run::new(Outcome::Stuck(Fault::Explained(reason), Span::NONE), 0)
}

/// What the command's end and output say. `docs/testing.md` has the protocol.
fn interpret(case: &Case, status: ExitStatus, output: &str, errors: &str) -> Run {
    let output = from_json(output).unwrap_or_else(|| output.into());
    let says = |line: &str| Expectation::parse(line).ok().filter(|said| said.outcome != "normal");
    let said = output.lines().find_map(says).unwrap_or_default();
    let last_error = errors.lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default();
    let outcome = match (said.outcome, trap(status).filter(|_| case.language.has_values())) {
        ("exception", _) => Outcome::Exception(said.exception.unwrap_or("raise".into())),
        ("diverges", _) => Outcome::Diverges,
        ("stuck", _) => return failed("the command says that it is stuck".into()),
        (_, Some(trap)) => Outcome::Exception(trap.into()),
        _ if !status.success() => {
            return failed(format!("the command failed ({status}) {last_error:.200}").trim_end().into());
        }
        _ => Outcome::Normal,
    };
    if !case.language.has_values() {
        return Run::new(outcome, 0).with_memory(|| scattered_memory(&output));
    }
    let value = output.split_whitespace().next_back().filter(|_| outcome == Outcome::Normal);
    Run { value: value.map(String::from), ..Run::new(outcome, 0) }
}

/// The JSON of `opsem run`, in the words of the plain protocol.
fn from_json(output: &str) -> Option<String> {
    let json: serde_json::Value = serde_json::from_str(output).ok()?;
    let field = |name: &str| {
        json.get(name).map_or(String::new(), |value| value.as_str().map_or_else(|| value.to_string(), String::from))
    };
    Some(format!("{} {}\n{}\n{}", json.get("outcome")?.as_str()?, field("exception"), field("memory"), field("value")))
}

/// The C0 exception that a compiled program's signal stands for. A shell reports signal n as the exit code 128 + n.
fn trap(_status: ExitStatus) -> Option<&'static str> {
    #[cfg(unix)]
    {
        use rustix::process::Signal;
        let signal =
            std::os::unix::process::ExitStatusExt::signal(&_status).or(_status.code().map(|code| code - 128))?;
        let traps = [(Signal::FPE, "arith"), (Signal::ABORT, "abort"), (Signal::SEGV, "mem"), (Signal::USR2, "mem")];
        traps.into_iter().find(|(known, _)| known.as_raw() == signal).map(|(_, name)| name)
    }
    #[cfg(not(unix))]
    None
}
