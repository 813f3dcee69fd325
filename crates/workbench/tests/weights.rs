//! Tables of weights as people and spreadsheets save them.

use station_codec::Symbol;
use station_workbench::weights::{self, Decimal, Options};

fn rows_with(table: &str, options: &Options) -> Vec<(char, f64)> {
    let read = weights::read(table.as_bytes(), options);
    let read = read.unwrap_or_else(|error| panic!("{table:?}: {error}"));
    let row = |&(symbol, weight): &_| match symbol {
        Symbol::Char(char) => (char, weight),
        other => panic!("{table:?}: {other}"),
    };
    read.value.rows().iter().map(row).collect()
}

fn rows(table: &str) -> Vec<(char, f64)> {
    rows_with(table, &Options::default())
}

#[test]
fn every_usual_form_gives_the_clean_table() {
    for table in [
        "é\t4.5\n \t30\nb\t1200\n",
        "é 4.5\nspace 30\nb 1200",
        "é   4.5\r  30\rb 1200\r",
        "\u{feff}symbol,weight\r\n\r\né,4.5\r\n\" \",30\r\n,\r\nb,1200\r\n\x1a",
        "Letters of my poem\n\nZeichen;Anzahl\né;4,5\n' ';30\nb;1.200\n",
        "\"é\",\"4,5\"\n\" \",\"30\"\n\"b\",\"1200\"\n",
        "weight,symbol\n4.5,é\n30,\" \"\n1200,b\n",
        "weight,symbol\n4.5,é\n30, \n1200,b\n",
        "no,symbol,count,remark\n1,é,4.5,rare\n2,space,30,\n3,b,1200,\n",
        "é 4.5%\nspace 30 %\nb 1200%\n",
        "e\u{301},9/2\nU+0020,3e1\nb,１２００\n",
        "| symbol | weight |\n|---|---|\n| é | 4.5 |\n| space | 30 |\n| b | 1,200 |\n",
        "```\né 4.5\n# the blank\nspace 30\nb 1200\n```\n",
        "3\né 4.5\n  30\nb 1200\n",
    ] {
        let clean = [('é', 4.5), (' ', 30.0), ('b', 1200.0)];
        assert_eq!(rows(table), clean, "{table:?}");
    }
}

#[test]
fn delimiters_quotes_digits_and_the_comment_sign_can_be_symbols() {
    let expected = [('#', 1.0), (',', 2.0), ('"', 3.0), ('7', 4.0), (';', 5.0)];
    for table in [
        "#,1\n,,2\n\",3\n7,4\n;,5\n",
        "#,1\n\",\",2\n\"\"\"\",3\n7,4\n;,5\n",
        "# 1\n, 2\n\" 3\n7 4\n; 5\n",
        "#;1\n,;2\n\";3\n7;4\n;;5\n",
    ] {
        assert_eq!(rows(table), expected, "{table:?}");
    }
    let barred = "sym | freq | code\n# | 4 | 0\n| | 2 | 10\n} | 1 | 11\n";
    assert_eq!(rows(barred), [('#', 4.0), ('|', 2.0), ('}', 1.0)]);
}

#[test]
fn a_bad_row_is_refused_with_its_line_and_cause() {
    for (table, expected) in [
        ("a,1\nb,-2\n", "2: the weight `-2` is negative"),
        ("a\t1\nb\t-2\n", "2: the weight `-2` is negative"),
        ("a,NaN\nb,2\n", "1: the weight `NaN` is not finite"),
        ("a 1\nb 1e999\n", "2: the weight `1e999` is not finite"),
        ("a,n/a\nb,2\n", "1: the weight `n/a` is not a number"),
        ("a\nb,2\nc,3\n", "1: expected a symbol and a weight"),
        ("a;1\nb,2\nc,3\n", "1: expected a symbol and a weight"),
        ("a,1\nb,2\nTotal,3\n", "3: `Total,3` is a total"),
        ("a,1\nb,2\na,3\n", "3: 'a' (U+0061) already has a weight"),
        ("a,0,5\nb,0,25\n", "1: `a,0,5` has too many columns"),
        ("a 50%\nb 0.5\n", "2: only one of this weight and line 1's"),
        ("a;1,234\nb;2\n", "1: `1,234` is ambiguous: 1234 or 1.234"),
        ("3\na 1\nb 2\n", "1: `3` is neither a row nor the number"),
        ("symbol,weight\n", "no line holds a symbol and a weight"),
    ] {
        let error = weights::read(table.as_bytes(), &Options::default()).unwrap_err();
        assert!(
            error.to_string().starts_with(expected),
            "{table:?}: {error}"
        );
    }
}

#[test]
fn a_named_decimal_mark_settles_a_doubt() {
    let mut options = Options::default();
    for (decimal, weight) in [(Decimal::Comma, 1.234), (Decimal::Point, 1234.0)] {
        options.decimal = Some(decimal);
        assert_eq!(rows_with("a;1,234\n", &options), [('a', weight)]);
    }
}

#[test]
fn each_line_that_is_passed_over_gets_a_note() {
    let table = b"My letters\nsymbol,weight\na,1\n# rare ones\nb,2\n";
    let notes = weights::read(table, &Options::default()).unwrap().notes;
    let lines: Vec<_> = notes.iter().map(|note| &note[..6]).collect();
    assert_eq!(lines, ["line 1", "line 2", "line 4"]);
}
