//! A list whose tail is shared, so that `CONS` and `IF_CONS` never copy.

use std::fmt;
use std::rc::Rc;

use super::Value;

#[derive(Clone, Default)]
pub struct List(Option<Rc<Cell>>);

struct Cell {
    head: Value,
    tail: List,
    length: usize,
}

impl List {
    pub fn cons(self, head: Value) -> List {
        List(Some(Rc::new(Cell { head, length: self.len() + 1, tail: self })))
    }

    pub fn split(&self) -> Option<(&Value, &List)> {
        self.0.as_ref().map(|cell| (&cell.head, &cell.tail))
    }

    pub fn len(&self) -> usize {
        self.0.as_ref().map_or(0, |cell| cell.length)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Value> {
        std::iter::successors(self.split(), |(_, tail)| tail.split()).map(|(head, _)| head)
    }
}

impl From<Vec<Value>> for List {
    fn from(items: Vec<Value>) -> List {
        items.into_iter().rfold(List::default(), List::cons)
    }
}

/// The derived drop would recurse once for each item.
impl Drop for List {
    fn drop(&mut self) {
        while let Some(mut cell) = self.0.take().and_then(Rc::into_inner) {
            self.0 = cell.tail.0.take();
        }
    }
}

impl fmt::Debug for List {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
