//! `completions` and `man-pages`.

use std::process::Command;

use crate::support::Scratch;

#[test]
fn bash_completes_commands_and_flags() {
    let scratch = Scratch::new();
    scratch.write("script", scratch.ok("completions bash").stdout);
    for (before, typed, expected) in
        [("", "crossv", "crossval"), ("sweep addition", "--repe", "--repeats")]
    {
        let line = format!(
            "source \"$0\"; COMP_WORDS=(msdecode {before} {typed}); \
             COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
             _msdecode msdecode {typed} ''; echo \"${{COMPREPLY[@]}}\""
        );
        let output = Command::new("bash")
            .args(["-c", &line])
            .arg(scratch.path("script"))
            .output()
            .unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout).trim(), expected);
    }
}

#[test]
fn other_shells_get_a_script_or_a_list_of_choices() {
    let scratch = Scratch::new();
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        assert!(
            scratch
                .ok(&format!("completions {shell}"))
                .stdout
                .contains("spike-channels"),
            "{shell}"
        );
    }
    scratch.fails("completions csh", 2, &["csh", "bash"]);
}

#[test]
fn nested_commands_get_manual_pages() {
    let scratch = Scratch::new();
    scratch.ok("man-pages man/man1");
    assert!(scratch.read("man/man1/msdecode.1").contains("crossval"));
    let page = scratch.read("man/man1/msdecode-sweep-addition.1");
    assert!(page.contains("repeats") && page.contains("threads"));
    scratch.fails("man-pages man/man1/msdecode.1", 1, &["cannot create the folder"]);
}
