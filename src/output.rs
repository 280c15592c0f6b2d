//! Standard output, standard error and the browser.

use anstream::{AutoStream, ColorChoice};
use indicatif::{ProgressBar, ProgressStyle};
use opsem_core::{Diagnostic, Source};
use opsem_workbench::report::Paint;
use opsem_workbench::{Error, Result, render_warning};
use std::io::{self, BufWriter, Write};

/// Standard output, which knows whether it takes colour.
pub struct Out {
    writer: BufWriter<io::Stdout>,
    pub paint: Paint,
}

impl Out {
    pub fn stdout() -> Out {
        let is_on = AutoStream::choice(&io::stdout()) != ColorChoice::Never;
        Out { writer: BufWriter::with_capacity(1 << 16, io::stdout()), paint: Paint { is_on } }
    }

    pub fn json(&mut self, value: &impl serde::Serialize) -> io::Result<()> {
        serde_json::to_writer_pretty(&mut *self, value)?;
        writeln!(self)
    }

    /// Prints the page, or shows it in the browser from a file that stays.
    pub fn page(&mut self, page: &str, opens: bool) -> Result<()> {
        if !opens {
            return Ok(writeln!(self, "{page}")?);
        }
        let mut file = tempfile::Builder::new().prefix("opsem-").suffix(".html").disable_cleanup(true).tempfile()?;
        file.write_all(page.as_bytes())?;
        tell(&format!("the page is {}", file.path().display()));
        open::that_detached(file.path()).map_err(|error| Error::new(format!("cannot start a browser: {error}")))
    }

    /// Prints LaTeX, as a whole document if `is_standalone`.
    pub fn latex(&mut self, fragment: String, is_standalone: bool) -> io::Result<()> {
        write!(self, "{}", if is_standalone { opsem_views::latex::standalone(&fragment) } else { fragment })
    }
}

impl Write for Out {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Prints to standard error, where a failure has nobody left to be told of it.
pub fn tell(message: &str) {
    let _ = writeln!(anstream::stderr(), "{message}");
}

pub fn warn(source: &Source, warning: &Diagnostic) {
    tell(&render_warning(source, warning, &annotate_snippets::Renderer::styled()));
}

/// A bar on standard error, if that is a terminal.
pub fn progress(total: u64) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} {eta}").expect("the template is well formed");
    ProgressBar::new(total).with_style(style)
}
