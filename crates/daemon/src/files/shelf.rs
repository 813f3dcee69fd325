//! Working memory that links borrow, so that it does not grow with their number.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::lock;

/// At most `most` things, made when first needed.
pub struct Shelf<T> {
    most: usize,
    /// Those that are not in use, the warmest last, and how many are.
    stock: Mutex<(Vec<T>, usize)>,
    returned: Condvar,
}

impl<T: Default> Shelf<T> {
    pub const fn new(most: usize) -> Self {
        Self {
            most,
            stock: Mutex::new((Vec::new(), 0)),
            returned: Condvar::new(),
        }
    }

    /// Lends one to `work`, and waits for that if all are in use.
    pub fn lend<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let all_lent = |stock: &mut (Vec<T>, usize)| stock.1 == self.most;
        let stock = self.returned.wait_while(lock(&self.stock), all_lent);
        let mut stock = stock.unwrap_or_else(PoisonError::into_inner);
        stock.1 += 1;
        let mut loan = Loan(self, stock.0.pop());
        drop(stock);
        work(loan.1.get_or_insert_default())
    }
}

/// Gives the thing back even after a panic.
struct Loan<'a, T>(&'a Shelf<T>, Option<T>);

impl<T> Drop for Loan<'_, T> {
    fn drop(&mut self) {
        let mut stock = lock(&self.0.stock);
        stock.0.extend(self.1.take());
        stock.1 -= 1;
        self.0.returned.notify_one();
    }
}

#[test]
fn many_borrowers_share_few_things() {
    let shelf = Shelf::<u32>::new(2);
    std::thread::scope(|scope| {
        for _ in 0..20 {
            scope.spawn(|| {
                shelf.lend(|uses| {
                    std::thread::yield_now();
                    *uses += 1;
                })
            });
        }
    });
    let (things, lent) = &*lock(&shelf.stock);
    assert!(things.len() <= 2);
    assert_eq!((things.iter().sum::<u32>(), *lent), (20, 0));
}
