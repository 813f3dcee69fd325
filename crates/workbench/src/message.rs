//! Every error and note of this crate, by kind, so that a client can decide by it or translate it.

use std::fmt;

use serde::Serialize;

/// Something to tell the user: a kind, and the values for its template.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Message {
    /// What is told.
    pub kind: Kind,
    /// What stands for `{0}`, `{1}` and so on.
    pub values: Vec<String>,
}

/// `message!(Kind, value, ...)`
macro_rules! message {
    ($kind:ident $(, $value:expr)* $(,)?) => {
        $crate::message::Message {
            kind: $crate::message::Kind::$kind,
            values: vec![$($value.to_string()),*],
        }
    };
}
pub(crate) use message;

macro_rules! kinds {
    ($($kind:ident: $text:literal $(, $hint:literal)?;)*) => {
        /// The kind of an error or note. It serializes as its name in snake case.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum Kind {
            $(#[doc = concat!("```text\n", $text, "\n```")] $kind,)*
        }

        impl Kind {
            /// Every kind.
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            fn templates(self) -> &'static [&'static str] {
                match self {
                    $(Self::$kind => &[$text $(, $hint)?],)*
                }
            }
        }
    };
}

kinds! {
    Other: "{0}";

    // Texts.
    UnknownEncoding: "unknown encoding; try {0}";
    GuessedEncoding: "read as {0}; if that is wrong, name the encoding with --encoding";
    BadBytes: "the bytes here are not valid {0}",
        "name the file's encoding with --encoding, or save it as UTF-8";
    Binary: "this is binary data, not text",
        "build a tree over bytes with --bytes, or name the encoding with --encoding";
    EmptyText: "the text is empty, so it has no symbols";

    // Symbols.
    NotOneSymbol: "{0} is not one symbol",
        "write one character, or space, tab, newline, return, escape, U+00E9 or 0xFF";
    NotOneByte: "{0} is not one byte", "in a tree of bytes, write each byte as 0xC3";
    NotACharacter: "{0} is not a character", "in a tree of characters, write {1}";
    BadName: "{0} can't be a symbol's name", "a name is one visible word of up to {1} bytes";
    UnknownSymbol: "{0} is not in the tree";
    TakenAsNames: "the symbols are taken as names, since {0} is more than one character; \
        a text is then names separated by blanks";
    NumbersAsNames: "the symbols are named by their numbers, such as {0}; \
        --symbols numbers takes them as the numbers of characters";
    NumbersAsCharacters: "the symbols are taken as the numbers of characters, so {0} is {1}; \
        --symbols names keeps them as names";

    // Weights.
    NotANumber: "the weight {0} is not a number";
    Negative: "the weight {0} is negative";
    NotFinite: "the weight {0} is not finite";
    OtherDecimalMark: "{0} has the other decimal mark";
    AmbiguousInTable: "{0} is ambiguous: {1} or {2}",
        "name the decimal mark with --decimal point or --decimal comma";
    AmbiguousWeight: "{0} is ambiguous: {1} or {2}", "write it without the comma";
    MixedPercentages: "only one of this weight and line {0}'s is a percentage", "write all alike";
    NoWeights: "this tree has no weights";
    AllZero: "no symbol has a weight above zero";

    // Tables.
    NoRows: "no line holds a symbol and a weight",
        "write a symbol and its weight on each line, such as `a 45`";
    NotARow: "expected a symbol and a weight, found {0}";
    NoSymbol: "{0} has no symbol", "write a blank as space, tab or newline";
    NoCode: "{0} has no code";
    Total: "{0} is a total, not a symbol", "take that row out";
    Repeated: "{0} already has a weight, on line {1}", "keep one row for each symbol";
    RepeatedCode: "{0} already has a code, on line {1}", "keep one row for each symbol";
    WrongCount: "{0} is neither a row nor the number of rows, {1}";
    Unpaired: "there are {0} symbols but {1} weights",
        "give each symbol one weight, and write a blank as space";
    NotThatLayout: "the table does not have the layout that was named", "leave out --layout";
    LongRow: "{0} has too many columns",
        "quote a weight that holds a comma, or name every column in a header";
    UnnamedColumns: "{0} has too many columns to tell which is the weight: {1}",
        "choose one with --column N, name another --layout, or quote a weight that holds a comma";
    WhichColumn: "more than one column could be the weight: {0}",
        "choose one with --column NAME or --column N";
    NoWeightColumn: "no column is known to be a weight: {0}",
        "if one is, choose it with --column NAME or --column N";
    NoSuchColumn: "there is no column {0}, only {1}", "give --column one of those";
    CodesNotWeights: "column {0} holds codes, not weights",
        "use this file as the tree, with --tree; if they are weights, add --column {1}";
    Heading: "line {0} is taken as a heading: {1}";
    Comment: "line {0} is taken as a comment";
    Count: "line {0} is taken as the number of rows";
    CountOfWeights: "line {0} is taken as the number of weights; \
        --layout weights takes it as a weight";
    LastCounts: "line {0} repeats {1}: the last weight counts";
    ChosenColumn: "the weights are taken from column {0}; --column chooses another";
    CountsFirst: "read as the output of `uniq -c`, with the count first; \
        --column 2 takes the second column as the weight";
    MaybeCountsFirst: "the first column is taken as the symbols; \
        if it holds the counts, as from `uniq -c`, add --column 1";
    LookLikeCodes: "these weights look like codes; if they are, use this file as the tree, with --tree";
    ReadAcross: "line {0} is taken as the symbols, with their weights below; \
        --layout chooses another reading";
    ReadAsPairs: "the numbers are taken as symbols and weights in turn; \
        --layout weights takes them all as weights";
    Numbered: "there are only weights, so the symbols are numbered from 1 to {0}; \
        --layout chooses another reading";

    // Codes and tree files.
    NotATree: "this is not a tree file",
        "make one from a text with `station tree build`, or from a table with --weights";
    NotBinary: "the code {0} is not 0s and 1s";
    CodeClash: "invalid tree: the code of {0}, {1}, starts with the code of {2}, {3}",
        "no code may be the start of another; if these are weights, use `station tree build --weights`";
    SameCode: "invalid tree: {0} and {1} have the same code, {2}",
        "each symbol needs its own; if these are weights, use `station tree build --weights`";
    InvalidTree: "invalid tree: {0}";
    TakenAsCodes: "its 0s and 1s are taken as codes; \
        if they are weights, use `station tree build --weights`";
    BuiltFromWeights: "it holds no codes, so an optimal tree is built from its weights";
    BuiltByPyqtRule: "it holds no codes, so they are built by the PyQt station's rule";
    PyqtWeights: "this could be the PyQt station's frequency file, and that program gives it other \
        codes; to read its ciphertexts, add --legacy";
    PyqtCodes: "the codes in this file are not kept; to code with them, use it as the tree";
    BadPyqtRecord: "{0}";
    TreeCutShort: "the tree file is cut short: it has no `end` line";
    TreeVersion: "unknown tree file version {0}", "a newer station may read it";
    BadAlphabet: "expected `alphabet chars`, `alphabet bytes` or `alphabet names`";
    BadLeaf: "expected a symbol, a weight and a code";
    AfterEnd: "something follows the `end` line";
    NotForPyqt: "{0}", "{1}";
    NamesOnLink: "a tree of named symbols can't travel on a link",
        "send the tree file and the ciphertext as files";

    // Ciphertexts.
    MissingSymbol: "{0} is not in the tree {1}",
        "add it with `station tree edit {1} --set {2}=1`, or build the tree with --escape";
    MissingLastNewline: "{0} is not in the tree {1}",
        "remove the line break that ends the text, or add it with `station tree edit {1} --set {2}=1`";
    MissingName: "{0} is not in the tree {1}", "this tree codes names, separated by blanks";
    FoldedCrlf: "each CRLF is coded as a newline, since the tree has no return";
    NotADigit: "{0} is not 0 or 1", "a ciphertext holds only 0s, 1s, blanks and line breaks";
    NotACiphertext: "this is neither 0s and 1s nor a packed ciphertext",
        "for a compressed file, use `station decompress`";
    EndsInsideCode: "the ciphertext ends inside the code that starts at bit {0}",
        "the ciphertext may be cut short, or made with another tree";
    NoSuchCode: "the tree has no code for the bits from bit {0}",
        "the ciphertext may be cut short, or made with another tree";
    PackedCutShort: "the packed ciphertext is cut short";
    PackedDamaged: "the packed ciphertext is damaged: its checksum does not match";
    PackedPadding: "damaged data: the padding bits are not zero";
    PackedJunk: "the packed ciphertext has junk after its end";
    PackedVersion: "unknown packed ciphertext version {0}", "a newer station may read it";

    // Comparisons and steps.
    TooManyGroups: "can't list the groups of {0} for {1} symbols", "take from 1 to {2} a group";
    TooLongForSteps: "the text is too long to show step by step", "take {0} characters or fewer";
}

impl Message {
    /// What to do about it.
    pub(crate) fn hint(&self) -> Option<String> {
        self.kind.templates().get(1).map(|hint| self.fill(hint))
    }

    /// In one pass, since a value may itself hold `{1}`.
    fn fill(&self, template: &str) -> String {
        let mut parts = template.split('{');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for (number, rest) in parts.filter_map(|part| part.split_once('}')) {
            let value = number
                .parse()
                .ok()
                .and_then(|at: usize| self.values.get(at));
            text.extend([value.map_or("", String::as_str), rest]);
        }
        text
    }
}

/// In English, as the command line says it.
impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.fill(self.kind.templates()[0]))
    }
}
