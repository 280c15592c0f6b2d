//! Child processes and scratch folders, none of which outlives an interrupt.

use opsem_core::Limit;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::sync::{Mutex, MutexGuard, Once};
use std::time::{Duration, Instant};

const OUTPUT_BYTES: u64 = 1 << 20;

/// What an interrupt must clean up: the leaders of process groups, and folders.
static OPEN: Mutex<(Vec<u32>, Vec<PathBuf>)> = Mutex::new((Vec::new(), Vec::new()));

fn open() -> MutexGuard<'static, (Vec<u32>, Vec<PathBuf>)> {
    static ON_INTERRUPT: Once = Once::new();
    let end_all = || {
        let open = open();
        open.0.iter().for_each(|leader| end_group(*leader));
        open.1.iter().for_each(|folder| _ = std::fs::remove_dir_all(folder));
        std::process::exit(130);
    };
    // This fails only if a program that embeds opsem has a handler of its own.
    ON_INTERRUPT.call_once(|| _ = ctrlc::set_handler(end_all));
    OPEN.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

/// A temporary folder. Dropping it removes it.
pub struct Scratch(PathBuf);

pub struct Finished {
    pub status: ExitStatus,
    pub output: String,
    pub errors: String,
}

impl Scratch {
    pub fn new() -> io::Result<Scratch> {
        let mut open = open();
        let folder = tempfile::Builder::new().prefix("opsem-").tempdir()?.keep();
        open.1.push(folder.clone());
        Ok(Scratch(folder))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Makes a file, with the folders that it is in. Nothing is made while an interrupt is cleaning up.
    pub fn write(&self, name: &str, bytes: &[u8]) -> io::Result<PathBuf> {
        let (_open, path) = (open(), self.0.join(name));
        std::fs::create_dir_all(path.parent().unwrap_or(&self.0))?;
        std::fs::write(&path, bytes).map(|()| path)
    }

    /// Runs a command with its output in this folder, until it ends or reaches a limit.
    pub fn run(&self, command: &mut Command, timeout: Duration) -> io::Result<Result<Finished, Limit>> {
        let [output, errors] = [self.write("output", b"")?, self.write("errors", b"")?];
        command.stdout(File::options().write(true).open(&output)?).stderr(File::options().write(true).open(&errors)?);
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(command, 0);
        let mut group = Group::start(command)?;
        let (started, mut pause) = (Instant::now(), Duration::from_micros(200));
        loop {
            let status = group.0.try_wait()?;
            if output.metadata()?.len() + errors.metadata()?.len() > OUTPUT_BYTES {
                return Ok(Err(Limit::Output));
            } else if let Some(status) = status {
                return Ok(Ok(Finished { status, output: text_of(&output)?, errors: text_of(&errors)? }));
            } else if started.elapsed() > timeout {
                return Ok(Err(Limit::Time));
            }
            std::thread::sleep(pause);
            pause = (pause * 5 / 4).min(Duration::from_millis(5));
        }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.0);
        open().1.retain(|folder| *folder != self.0);
    }
}

/// Whether there is a program of this name, at that path or on the PATH.
pub fn exists(program: &Path) -> bool {
    let on_path = || {
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
            .any(|folder| folder.join(program).is_file())
    };
    cfg!(not(unix)) || if program.components().count() > 1 { program.is_file() } else { on_path() }
}

fn text_of(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(OUTPUT_BYTES).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

/// A child with all that it starts. Dropping it ends them.
struct Group(Child);

impl Group {
    fn start(command: &mut Command) -> io::Result<Group> {
        let mut open = open();
        command.spawn().inspect(|child| open.0.push(child.id())).map(Group)
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        end_group(self.0.id());
        let _ = (self.0.kill(), self.0.wait());
        open().0.retain(|leader| *leader != self.0.id());
    }
}

fn end_group(_leader: u32) {
    #[cfg(unix)]
    if let Some(leader) = rustix::process::Pid::from_raw(_leader as i32) {
        // An error means that the group is already empty.
        let _ = rustix::process::kill_process_group(leader, rustix::process::Signal::KILL);
    }
}
