//! The workbench's questions. The page keeps the text, ciphertext and tree file, and sends what
//! each question needs; nothing is kept here.

mod coding;
mod trees;

use axum::Json;
use axum::extract::Query;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::json;
use station_workbench::compare::{self, Model};
use station_workbench::weights::{self, Decimal};
use station_workbench::{ciphertext, text, tree_file};

pub use self::coding::{Text, decode, digits};
pub use self::trees::{file_of, read_tree};
use crate::blocking;
use crate::fault::Fault;
use crate::upload::Held;

/// The longest text and ciphertext, and the longest table or tree file.
const TEXT_BYTES: usize = 4 << 20;
const DIGITS: usize = 32 << 20;
const TABLE_BYTES: usize = 12 << 20;

/// Every field that a question may have; each takes those that it needs. A tagged enum would
/// first buffer whatever JSON it is given, at many times its size.
#[derive(Deserialize)]
struct Question {
    ask: Ask,
    #[serde(default)]
    tree: String,
    #[serde(default)]
    text: String,
    #[serde(default)]
    ciphertext: String,
    #[serde(default)]
    symbol: String,
    weight: Option<String>,
    #[serde(default)]
    folded: Vec<u32>,
    #[serde(default)]
    format: trees::Export,
    #[serde(default)]
    lines: bool,
    #[serde(default)]
    learning: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Ask {
    Count,
    Edit,
    Describe,
    Fold,
    Find,
    Export,
    Encode,
    Decode,
    Print,
    Trace,
    Methods,
    Narrowing,
}

pub async fn ask(body: Held) -> Result<Response, Fault> {
    blocking(move || {
        let answered = answer(body.json()?);
        drop(body);
        answered
    })
    .await
}

fn answer(question: Question) -> Result<Response, Fault> {
    let (text, ciphertext) = (&question.text, &question.ciphertext);
    fits(text.len(), TEXT_BYTES, "text")?;
    let tree = || read_tree(&question.tree);
    match question.ask {
        Ask::Count => {
            let counted = weights::count(&coding::as_file(text), &Default::default())?;
            reply(json!({ "tree": trees::build(&counted.value)? }))
        }
        Ask::Edit => {
            let weight = question.weight.as_deref();
            reply(json!({ "tree": trees::edit(&question.tree, &question.symbol, weight)? }))
        }
        Ask::Describe => reply(trees::describe(&tree()?)),
        Ask::Fold => reply(json!({ "x": trees::fold(&tree()?, &question.folded) })),
        Ask::Find => reply(json!({ "rows": trees::find(&tree()?, text) })),
        Ask::Export => reply(json!({ "file": trees::export(&tree()?, question.format)? })),
        Ask::Encode => reply(json!({ "ciphertext": digits(&coding::encode(&tree()?, text)?)? })),
        Ask::Decode => reply(Text::of(decode(&tree()?, ciphertext)?)?),
        Ask::Print => {
            let bits = ciphertext::read(ciphertext.as_bytes())?;
            let print = match question.lines {
                true => ciphertext::lines,
                false => ciphertext::digits,
            };
            reply(json!({ "file": print(&bits) }))
        }
        Ask::Trace => reply(coding::trace(&tree()?, text, ciphertext)),
        Ask::Methods => reply(compare::methods(&trees::weights_of(&tree()?)?, None)?),
        Ask::Narrowing => match question.learning {
            true => reply(compare::narrowing(text, Model::Learning)?),
            false => reply(compare::narrowing(text, Model::Fixed)?),
        },
    }
}

#[derive(Deserialize)]
pub struct Opening {
    #[serde(rename = "as")]
    kind: Kind,
    encoding: Option<String>,
    decimal: Option<Mark>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    Text,
    Ciphertext,
    Weights,
    Tree,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Mark {
    Point,
    Comma,
}

/// Reads a user's file as the command line would.
pub async fn open(Query(opening): Query<Opening>, body: Held) -> Result<Response, Fault> {
    blocking(move || {
        let opened = read_file(&opening, &body.bytes);
        drop(body);
        opened
    })
    .await
}

fn read_file(opening: &Opening, file: &[u8]) -> Result<Response, Fault> {
    let encoding = opening.encoding.as_deref().map(str::parse).transpose()?;
    let (field, value, mut notes) = match opening.kind {
        Kind::Text => {
            // In UTF-32 a text is four times as long.
            fits(file.len() / 4, TEXT_BYTES, "text")?;
            let read = text::decode(file, encoding)?;
            fits(read.value.len(), TEXT_BYTES, "text")?;
            ("text", read.value, read.notes)
        }
        Kind::Ciphertext => ("ciphertext", digits(&ciphertext::read(file)?)?, Vec::new()),
        Kind::Weights => {
            fits(file.len(), TEXT_BYTES, "table")?;
            let mut options = weights::Options::default();
            options.encoding = encoding;
            options.decimal = opening.decimal.as_ref().map(|mark| match mark {
                Mark::Point => Decimal::Point,
                Mark::Comma => Decimal::Comma,
            });
            let read = weights::read(file, &options)?;
            ("tree", trees::build(&read.value)?, read.notes)
        }
        Kind::Tree => {
            fits(file.len(), TABLE_BYTES, "tree file")?;
            let read = tree_file::read(file, encoding)?;
            ("tree", file_of(&read.value.tree)?, read.notes)
        }
    };
    let is_guess = notes.iter().any(|note| note.contains("--encoding"));
    let more = notes.len().saturating_sub(5);
    notes.truncate(5);
    notes.extend((more > 0).then(|| format!("and {more} more notes")));
    let reword =
        |note: &String| note.replace("name the encoding with --encoding", "choose another");
    reply(json!({
        field: value,
        "notes": notes.iter().map(reword).collect::<Vec<_>>(),
        "choose": is_guess.then_some("encoding"),
    }))
}

fn reply(answer: impl Serialize) -> Result<Response, Fault> {
    Ok(Json(answer).into_response())
}

fn fits(size: usize, limit: usize, what: &str) -> Result<(), Fault> {
    match size <= limit {
        true => Ok(()),
        false => Err(too_large(what, format!("{} MiB", limit >> 20))),
    }
}

fn too_large(what: &str, limit: String) -> Fault {
    Fault::new(format!(
        "the {what} is too large for the workbench, which takes {limit}\n\
         hint: the command line has no such limit"
    ))
}
