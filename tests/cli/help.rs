use crate::scratch::Scratch;

#[test]
fn every_subcommand_has_examples_in_its_help() {
    let scratch = Scratch::new();
    let mut pending = vec![Vec::<String>::new()];
    let mut leaves = 0;
    while let Some(path) = pending.pop() {
        let arguments: Vec<_> = path.iter().map(String::as_str).chain(["--help"]).collect();
        let help = scratch.stdout(&arguments);
        let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
        let names: Vec<_> = listed
            .take_while(|line| !line.is_empty())
            .filter(|line| !line.starts_with("   "))
            .filter_map(|line| line.split_whitespace().next())
            .filter(|name| *name != "help")
            .collect();
        if names.is_empty() {
            assert!(help.contains("Example"), "{path:?} has no example");
            leaves += 1;
        }
        for name in names {
            pending.push([path.clone(), vec![name.to_owned()]].concat());
        }
    }
    assert!(leaves > 0);
}

#[test]
fn wrong_usage_exits_2() {
    Scratch::new().station(&["no-such"]).assert().code(2);
}

#[test]
fn completions_name_the_subcommands() {
    let script = Scratch::new().stdout(&["completions", "bash"]);
    assert!(script.contains("completions"));
}
