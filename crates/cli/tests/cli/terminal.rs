use crate::*;

#[test]
fn every_example_in_the_help_runs() {
    let folder = Folder::with("adder.cir", RC);
    for command in ["", "-b", "run", "report", "check", "partition", "batch", "completions"] {
        let help = folder.wavelax(&format!("{command} --help")).success().out();
        let (_, examples) = help.split_once("Examples:").unwrap();
        let examples: Vec<_> =
            examples.lines().filter_map(|x| x.strip_prefix("  wavelax ")).collect();
        assert!(!examples.is_empty(), "{help}");
        for example in examples {
            folder.wavelax(example.split(['#', '>']).next().unwrap()).success();
        }
    }
}

#[test]
fn a_summary_follows_a_run_unless_it_is_quiet() {
    let folder = Folder::with("rc.cir", RC);
    let run = folder.wavelax("run rc.cir -o out.raw --stats work.json").success();
    let steps = &folder.json("work.json")["steps"];
    run.says_only_its_summary()
        .says(&format!("solved 1 unknown as one system: {steps} steps\n"))
        .says("wrote out.raw, work.json\n");
    folder.write("rc.cir", &format!("{RC}.options nonsense=1\n"));
    folder.wavelax("run rc.cir -o out.raw").success().says("with 1 warning;");
    for command in ["run", "check", "partition", "report -o out.html"] {
        folder.wavelax(&format!("{command} rc.cir")).success().says("warning: ");
        folder.wavelax(&format!("{command} rc.cir --quiet")).success().stderr("");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn bash_completes_commands_and_flags() {
    let folder = Folder::with("rc.cir", RC);
    folder.write("script", &folder.wavelax("completions bash").success().out());
    for (before, word, expected) in
        [("wavelax", "rep", "report"), ("run", "--thre", "--thresholds --threads")]
    {
        let words = if before == "wavelax" { word.into() } else { format!("{before} {word}") };
        let script = format!(
            ". ./script; COMP_WORDS=(wavelax {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); \
             _wavelax wavelax {word} {before}; echo -n ${{COMPREPLY[@]}}"
        );
        folder.command("bash").args(["-c", &script]).assert().success().stdout(expected);
    }
}

/// `script` gives the command a terminal.
#[cfg(target_os = "linux")]
#[test]
fn colour_is_for_terminals_and_yields_to_no_color() {
    let folder = Folder::with("rc.cir", &format!("{RC}.options nonsense=1\n"));
    for arguments in ["--help", "check rc.cir", "run missing.cir"] {
        let piped = folder.wavelax(arguments);
        assert!(!piped.out().contains('\x1b') && !piped.get_output().stderr.contains(&0x1b));
        for no_color in ["", "1"] {
            let mut command = folder.command("script");
            command.args(["-qc", &format!("'{WAVELAX}' {arguments}"), "/dev/null"]);
            command.env_clear().env("TERM", "xterm").env("NO_COLOR", no_color);
            let Ok(shown) = command.output() else { return };
            assert_eq!(shown.stdout.contains(&0x1b), no_color.is_empty(), "{arguments}");
        }
    }
}
