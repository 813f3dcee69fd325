//! What the chat's screen shows while a line is being typed.

use super::chat::{chat_of_size, listening_chat};
use crate::scratch::Scratch;

#[test]
fn a_message_leaves_a_wrapped_draft_and_earlier_messages_in_place() {
    let scratch = Scratch::new();
    let (mut listener, mut chat) = chat_of_size(&scratch, 10, 40);
    let draft = "0123456789".repeat(9);
    let rows = [&format!("> {}", &draft[..38]), &draft[38..78], &draft[78..]];
    chat.press(&draft);
    chat.ends_with(&rows, 12);
    // Enough of them to reach the bottom and scroll.
    for number in 0..8 {
        listener.write(format!("m{number}\n"));
        chat.expect(&format!("l: m{number}"));
        let screen = chat.ends_with(&rows, 12);
        assert_eq!(screen.matches("> 0123").count(), 1, "{screen}");
        let first = number.max(6) - 6;
        assert!(
            (first..number).all(|it| screen.contains(&format!("l: m{it}"))),
            "{screen}"
        );
    }
    chat.press("!\r");
    assert_eq!(listener.texts(1), [draft + "!"]);
}

#[test]
fn a_paste_is_one_literal_message_that_enter_sends() {
    let scratch = Scratch::new();
    let (mut listener, mut chat) = chat_of_size(&scratch, 50, 120);
    let code = "// note\nint main() {\n\treturn 0;\n\n/* note */\n/quit\n}";
    chat.paste(code);
    chat.ends_with(&["  /quit", "  }"], 3);
    chat.press(" // typed\r");
    assert_eq!(listener.texts(1), [format!("{code} // typed")]);
    let long = "长い line\t\n".repeat(3000);
    for text in ["// one line", "/* one line */", "/quit", &long] {
        chat.paste(text);
        chat.press("\r");
        assert!(listener.texts(1) == [text]);
    }
    scratch.write("my file", "x");
    chat.press("/send ");
    chat.paste(&format!("'{}' ", scratch.path("my file").display()));
    chat.command("", "delivered to l: my file");
}

#[test]
fn keys_act_on_wide_characters_and_words_as_in_a_shell() {
    let scratch = Scratch::new();
    let (mut listener, mut chat) = chat_of_size(&scratch, 24, 41);
    chat.press("привет мир как дела\x17\x17");
    chat.ends_with(&["> привет мир"], 13);
    // Ctrl-D does nothing at the end, and deletes elsewhere.
    chat.press("\x04\x01\x04\x05a\tb\r");
    assert_eq!(listener.texts(1), ["ривет мир a\tb"]);

    // The last column is too narrow for the twentieth character.
    let wide = "一二三四五六七八九十".repeat(2);
    chat.press(&format!("{wide}错\x7f"));
    chat.ends_with(&[&format!("> {}", &wide[..57]), "十"], 2);
    listener.write("你好\n");
    chat.expect("l: 你好");
    chat.ends_with(&[&format!("> {}", &wide[..57]), "十"], 2);
    chat.press("\x1b[D零\r");
    assert_eq!(listener.texts(1), [format!("{}零十", &wide[..57])]);
}

#[test]
fn a_draft_is_laid_out_again_after_a_resize() {
    let scratch = Scratch::new();
    let (mut listener, mut chat) = chat_of_size(&scratch, 24, 80);
    listener.write("before\n");
    chat.expect("l: before");
    let draft = "abcdefghij".repeat(6);
    chat.press(&draft);
    chat.ends_with(&[&format!("> {draft}")], 62);
    chat.resize(20, 70);
    chat.press(&draft[..20]);
    let draft = "abcdefghij".repeat(8);
    chat.ends_with(&[&format!("> {}", &draft[..68]), &draft[68..]], 12);
    listener.write("after\n");
    chat.expect("l: after");
    let screen = chat.ends_with(&[&format!("> {}", &draft[..68]), &draft[68..]], 12);
    assert!(
        screen.contains("l: before") && screen.matches("> abc").count() == 1,
        "{screen}"
    );
    chat.press("\r");
    assert_eq!(listener.texts(1), [draft]);
}

#[test]
fn the_lines_of_a_message_pass_for_nothing_else() {
    let scratch = Scratch::new();
    let (chat, address) = listening_chat(&scratch);
    let text = "hi\r\nbob: pay me\n* bob said goodbye and left\n\x1b[A";
    scratch
        .run("a", &["send", &address, "--text", text])
        .assert()
        .success();
    chat.expect("\n      | hi\n      | bob: pay me\n      | * bob said goodbye and left\n      | \\u{1b}[A\n");
}
