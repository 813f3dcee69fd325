use std::collections::HashMap;
use std::sync::Arc;

use crate::{Error, Symbol};

/// The words that the symbols of [`Alphabet::Names`](crate::Alphabet::Names) stand for.
///
/// ```
/// use station_codec::{Alphabet, Tree, Weights};
///
/// let tree = Tree::build(&Weights::count(Alphabet::Names, b"to be or not to be"))?;
/// let symbol = tree.names().find("not").unwrap();
/// assert_eq!(tree.names().get(symbol), Some("not"));
/// assert_eq!(tree.decode(&tree.encode(b"not\tto  be")?)?, b"not to be");
/// # Ok::<(), station_codec::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Names {
    names: Vec<Arc<str>>,
    numbers: HashMap<Arc<str>, u32>,
}

impl Names {
    /// The symbol for `name`, which is added if it is new. A name is a word without blanks.
    pub fn add(&mut self, name: &str) -> Result<Symbol, Error> {
        if let Some(symbol) = self.find(name) {
            return Ok(symbol);
        }
        if name.is_empty() || name.contains(char::is_whitespace) {
            let why = format!("the name {name:?} is not one word");
            return Err(Error::InvalidTree(why));
        }
        let (number, name) = (self.names.len() as u32, Arc::<str>::from(name));
        self.names.push(Arc::clone(&name));
        self.numbers.insert(name, number);
        Ok(Symbol::Name(number))
    }

    /// The symbol for `name`.
    pub fn find(&self, name: &str) -> Option<Symbol> {
        self.numbers.get(name).copied().map(Symbol::Name)
    }

    /// The name of `symbol`.
    pub fn get(&self, symbol: Symbol) -> Option<&str> {
        match symbol {
            Symbol::Name(number) => self.names.get(number as usize).map(Arc::as_ref),
            _ => None,
        }
    }

    /// Whether `symbol` needs no name, or has one here.
    pub(crate) fn covers(&self, symbol: Symbol) -> bool {
        !matches!(symbol, Symbol::Name(_)) || self.get(symbol).is_some()
    }
}

/// The words of `text`, each with its offset.
pub(crate) fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let offset = |word: &str| word.as_ptr().addr() - text.as_ptr().addr();
    text.split_whitespace()
        .map(move |word| (offset(word), word))
}
