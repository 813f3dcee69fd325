//! The classic exercise.

use assert_cmd::assert::Assert;

use crate::scratch::Scratch;

const TREE: &str = "station-tree 1\nalphabet chars\nA\t5\t1\nspace\t2\t01\n7\t0.5\t00\nend\n";

fn menu(scratch: &Scratch, typed: impl Into<Vec<u8>>) -> Assert {
    scratch.station(&["menu"]).write_stdin(typed).assert()
}

fn text(scratch: &Scratch, name: &str) -> String {
    String::from_utf8(scratch.read(name)).unwrap()
}

#[test]
fn each_choice_writes_its_file_and_a_later_run_loads_the_tree() {
    let scratch = Scratch::new();
    let message = "A 7".repeat(11);
    scratch.write("ToBeTran", format!("{message}\r\n"));
    menu(&scratch, "I\n3\nA 5\nspace 2\n7 0.5\nQ\n").success();
    let run = menu(&scratch, "e\nd\np\nt\nq\nnot read\n").success();
    let digits = "10100".repeat(11);
    assert_eq!(text(&scratch, "CodeFile"), format!("{digits}\n"));
    assert_eq!(text(&scratch, "TextFile"), message);
    let printed = format!("{}\n10100\n", &digits[..50]);
    assert_eq!(text(&scratch, "CodePrint"), printed);
    let drawing = scratch.stdout(&["tree", "show", "hfmTree"]);
    assert_eq!(text(&scratch, "TreePrint"), drawing);
    let shown = String::from_utf8_lossy(&run.get_output().stdout);
    assert!(shown.contains(&printed) && shown.contains(&drawing));
}

#[test]
fn symbols_and_weights_are_read_however_they_are_typed() {
    let windows = "\u{feff}I\r\n3\r\nA 5\r\n' ' 2\r\n7 0,5\r\n".encode_utf16();
    for typed in [
        b"I\n3\nA 5\n  2\n7 0.5\n".to_vec(),
        b"i 3 A 5 space 2 7 0.5".to_vec(),
        b"I\r3\rA\r5\r \r2\r7\r0.5\r".to_vec(),
        b"I\n3\nA space 7\n5 2 0.5\n".to_vec(),
        b"I\n3\nA 5\nB -1\nA 9\nspace 2\n7 0.5\n".to_vec(),
        windows.flat_map(u16::to_le_bytes).collect(),
    ] {
        let scratch = Scratch::new();
        let shown = String::from_utf8_lossy(&typed).into_owned();
        menu(&scratch, typed).success();
        assert_eq!(text(&scratch, "hfmTree"), TREE, "{shown:?}");
    }
}

#[test]
fn a_failed_choice_is_reported_and_the_menu_goes_on() {
    let scratch = Scratch::new();
    let run = menu(&scratch, "E\nX\nI 3 A 5 space 2 7 0.5\nE\nI\n2\nB 1\n").code(1);
    let errors = String::from_utf8_lossy(&run.get_output().stderr);
    for cause in [
        "there is no hfmTree",
        "`X` is not a choice",
        "can't read ToBeTran",
        "ends after 1 of 2",
    ] {
        assert!(errors.contains(cause), "{errors}");
    }
    assert_eq!(text(&scratch, "hfmTree"), TREE);
}
