//! `completions` and `man`: both come from the flags' own definitions.

use clap::CommandFactory;
use clap_mangen::Man;

use super::Cli;
use crate::failure::Result;
use crate::output;

#[derive(clap::Args)]
pub struct CompletionsArgs {
    shell: clap_complete::Shell,
}

pub fn completions(args: &CompletionsArgs) -> Result<()> {
    // The generator panics on a failed write, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "lrqo-gpu", &mut script);
    output::print(|out| out.write_all(&script))
}

/// One page, with a section for each command.
pub fn man() -> Result<()> {
    let program = Cli::command();
    output::print(|out| {
        let page = Man::new(program.clone());
        page.render_title(out)?;
        page.render_name_section(out)?;
        page.render_synopsis_section(out)?;
        page.render_options_section(out)?;
        for command in program.get_subcommands() {
            let (page, mut sections) = (Man::new(command.clone()), Vec::new());
            page.render_synopsis_section(&mut sections)?;
            page.render_description_section(&mut sections)?;
            page.render_options_section(&mut sections)?;
            write!(
                out,
                ".SH \"LRQO-GPU {}\"\n{}",
                command.get_name().to_uppercase(),
                String::from_utf8_lossy(&sections).replace(".SH", ".SS")
            )?;
        }
        Ok(())
    })
}
