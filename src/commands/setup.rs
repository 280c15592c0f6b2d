use crate::exit::Exit;
use crate::output::Out;
use opsem_workbench::Result;
use std::io::Write;

/// Print completions for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  opsem completions bash > ~/.local/share/bash-completion/completions/opsem")]
pub struct Completions {
    shell: clap_complete::Shell,
}

/// Print the man page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  opsem man > ~/.local/share/man/man1/opsem.1")]
pub struct Man {}

impl Completions {
    pub fn run(self, mut cli: clap::Command, out: &mut Out) -> Result<Exit> {
        // `generate` panics if it cannot write, so it writes to memory.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut cli, "opsem", &mut script);
        out.write_all(&script)?;
        Ok(Exit::Yes)
    }
}

impl Man {
    /// One page, with a section for each command.
    pub fn run(self, mut cli: clap::Command, out: &mut Out) -> Result<Exit> {
        cli = cli.disable_help_subcommand(true);
        cli.build();
        let page = clap_mangen::Man::new(cli.clone());
        page.render_title(out)?;
        page.render_name_section(out)?;
        page.render_synopsis_section(out)?;
        page.render_description_section(out)?;
        page.render_extra_section(out)?;
        for command in cli.get_subcommands() {
            let (page, mut text) = (clap_mangen::Man::new(command.clone()), Vec::new());
            page.render_description_section(&mut text)?;
            page.render_synopsis_section(&mut text)?;
            page.render_options_section(&mut text)?;
            page.render_extra_section(&mut text)?;
            writeln!(out, ".SH \"OPSEM {}\"", command.get_name().to_uppercase())?;
            String::from_utf8_lossy(&text)
                .lines()
                .try_for_each(|line| writeln!(out, "{}", if line.starts_with(".SH") { ".PP" } else { line }))?;
        }
        Ok(Exit::Yes)
    }
}
