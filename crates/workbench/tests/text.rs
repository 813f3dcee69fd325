//! Text as people save it.

use encoding_rs::{BIG5, GB18030, SHIFT_JIS, WINDOWS_1252};
use station_workbench::text::decode;

const FRENCH: &str = "Le café est déjà prêt, “naïve” garçon.\r\n";
const SIMPLIFIED: &str = "今天我们学习哈夫曼编码，然后发送一条消息。\n";
const TRADITIONAL: &str = "今天我們學習霍夫曼編碼，然後傳送一則訊息。\n";
const JAPANESE: &str = "今日はハフマン符号を学んで、メッセージを送ります。\n";

#[test]
fn a_code_page_is_detected_in_short_and_long_texts_and_named_in_a_note() {
    for (encoding, sample) in [
        (WINDOWS_1252, FRENCH),
        (WINDOWS_1252, "Größe"),
        (WINDOWS_1252, "é\t5\nü\t3\n"),
        (GB18030, SIMPLIFIED),
        (GB18030, "你好"),
        (GB18030, "的,45\n一,13\n是,12\n"),
        (BIG5, TRADITIONAL),
        (BIG5, "的,45\n一,13\n們,12\n"),
        (SHIFT_JIS, JAPANESE),
        (SHIFT_JIS, "あ,45\nい,13\n"),
    ] {
        for text in [sample.to_owned(), sample.repeat(50)] {
            let read = decode(&encoding.encode(&text).0, None).unwrap();
            assert_eq!(read.value, text);
            assert!(read.notes[0].contains(encoding.name()), "{:?}", read.notes);
        }
    }
}

#[test]
fn utf16_is_read_in_either_order_with_or_without_a_mark() {
    for text in [FRENCH, SIMPLIFIED, JAPANESE, "plain"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            for mark in ["", "\u{feff}"] {
                let marked = format!("{mark}{text}");
                let bytes: Vec<u8> = marked.encode_utf16().flat_map(order).collect();
                assert_eq!(decode(&bytes, None).unwrap().value, text);
            }
        }
    }
}

#[test]
fn utf8_loses_its_mark_and_needs_no_note() {
    let read = decode(format!("\u{feff}{FRENCH}").as_bytes(), None).unwrap();
    assert_eq!((read.value.as_str(), read.notes.len()), (FRENCH, 0));
}

#[test]
fn a_named_encoding_settles_a_doubt() {
    let named = |name: &str| decode(b"\xc4\xe3", name.parse().ok()).unwrap().value;
    assert_eq!([named("gbk"), named("cp1252")], ["你", "Äã"]);
}

#[test]
fn damaged_utf8_is_refused_at_the_damage() {
    let bytes = [SIMPLIFIED.as_bytes(), "你好".as_bytes(), b"\xff"].concat();
    let error = decode(&bytes, None).unwrap_err();
    assert_eq!(error.to_string(), "2:3: the bytes here are not valid UTF-8");
}

#[test]
fn binary_data_is_refused_with_the_way_to_take_bytes() {
    let error = decode(&Vec::from_iter(0..=255), None).unwrap_err();
    assert!(error.hint.unwrap().contains("--bytes"));
}
