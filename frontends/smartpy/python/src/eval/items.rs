//! Collections: keys, indexing, slices and iteration.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::FromPrimitive;

use crate::value::{Entries, Key};
use crate::{Error, Host, Interpreter, Result, Value};

/// A `for` loop's place in its collection. It sees what the loop's body appends or consumes.
pub(super) enum Cursor {
    List(Rc<RefCell<Vec<Value>>>, usize),
    Queue(Rc<RefCell<VecDeque<Value>>>),
}

impl Cursor {
    pub fn next(&mut self) -> Option<Value> {
        match self {
            Cursor::List(list, index) => list.borrow().get(*index).cloned().inspect(|_| *index += 1),
            Cursor::Queue(queue) => queue.borrow_mut().pop_front(),
        }
    }
}

impl<H: Host> Interpreter<'_, H> {
    pub(super) fn cursor(&mut self, collection: &Value) -> Result<Cursor> {
        Ok(match collection {
            Value::List(list) => Cursor::List(list.clone(), 0),
            Value::Iterator(queue) => Cursor::Queue(queue.clone()),
            _ => Cursor::List(Rc::new(RefCell::new(self.items(collection)?)), 0),
        })
    }

    /// What iterating over `collection` gives.
    pub fn items(&mut self, collection: &Value) -> Result<Vec<Value>> {
        if let Some(length) = builtin_length(collection) {
            self.spend(length)?;
        }
        let keys = |entries: &RefCell<Entries>| entries.borrow().values().map(|(key, _)| key.clone()).collect();
        Ok(match collection {
            Value::Tuple(items) => items.to_vec(),
            Value::List(items) => items.borrow().clone(),
            Value::Iterator(items) => items.take().into(),
            Value::Dict(entries) => keys(entries),
            Value::Set(entries) => {
                // Python gives small numbers in order, and most else in an order that changes with each run.
                let mut items: Vec<Value> = keys(entries);
                items.sort_by_key(Value::integer);
                items
            }
            Value::Str(text) => text.chars().map(|c| Value::str(c.to_string())).collect(),
            Value::Bytes(bytes) => bytes.iter().map(|byte| Value::int(*byte)).collect(),
            Value::Range(range) => {
                let [start, _, step] = range.map(i128::from);
                (0..range_length(**range) as i128).map(|turn| Value::int(start + turn * step)).collect()
            }
            Value::Class(class) if class.is_enumeration() => self.members(class)?,
            _ => match self.special(collection, "__iter__", &[])? {
                Some(iterator @ Value::Iterator(_)) => self.items(&iterator)?,
                Some(_) => return Err(self.unsupported("iterators written as classes")),
                None => return Err(self.expected("something to iterate over", collection)),
            },
        })
    }

    /// The entries of a dictionary, or of a collection of pairs.
    pub fn pairs(&mut self, collection: &Value) -> Result<Vec<(Value, Value)>> {
        if let Value::Dict(entries) = collection {
            self.spend(entries.borrow().len())?;
            return Ok(entries.borrow().values().cloned().collect());
        }
        let mut pairs = Vec::new();
        for item in self.items(collection)? {
            let pair = <[Value; 2]>::try_from(self.items(&item)?);
            pairs.push(pair.map_err(|_| self.raise("ValueError", "expected a key and a value"))?.into());
        }
        Ok(pairs)
    }

    pub(crate) fn length(&mut self, collection: &Value) -> Result<usize> {
        if let Value::Str(text) = collection {
            self.spend_bytes(text.len())?;
        }
        match builtin_length(collection) {
            Some(length) => Ok(length),
            None => match self.special(collection, "__len__", &[])? {
                Some(length) => self.count(&length),
                None => Err(self.expected("something with a length", collection)),
            },
        }
    }

    pub(crate) fn key(&mut self, value: &Value) -> Result<Key> {
        Ok(match value {
            Value::None | Value::NotImplemented => Key::None,
            Value::Bool(truth) => Key::Int(u8::from(*truth).into()),
            Value::Int(number) => self.spend_on(number).map(|()| Key::Int((**number).clone()))?,
            Value::Float(number) => match BigInt::from_f64(*number) {
                Some(whole) if number.fract() == 0.0 => Key::Int(whole),
                _ => Key::Float(number.to_bits()),
            },
            Value::Str(text) => self.spend_bytes(text.len()).map(|()| Key::Str(text.clone()))?,
            Value::Bytes(bytes) => self.spend_bytes(bytes.len()).map(|()| Key::Bytes(bytes.clone()))?,
            Value::Builtin(name) => Key::Builtin(name),
            Value::Tuple(items) => {
                Key::Tuple(items.iter().map(|item| self.nested(|py| py.key(item))).collect::<Result<_>>()?)
            }
            Value::List(_) | Value::Dict(_) | Value::Set(_) | Value::Unknown(_) => {
                return Err(self.expected("a hashable key", value));
            }
            _ if let Some(number) = value.integer() => Key::Int((*number).clone()),
            Value::Instance(instance) if instance.class.find("__eq__").is_some() => {
                return Err(self.unsupported("keys that define `__eq__`"));
            }
            _ => Key::Identity(value.address().unwrap_or_default()),
        })
    }

    pub(crate) fn insert(&mut self, entries: &RefCell<Entries>, key: Value, value: Value) -> Result<()> {
        self.spend(ENTRY_STEPS)?;
        let hashed = self.key(&key)?;
        entries.borrow_mut().entry(hashed).or_insert((key, Value::None)).1 = value;
        Ok(())
    }

    pub(crate) fn dict_of(&mut self, pairs: impl IntoIterator<Item = (Value, Value)>) -> Result<Value> {
        let entries = RefCell::default();
        pairs.into_iter().try_for_each(|(key, value)| self.insert(&entries, key, value))?;
        Ok(Value::dict(entries.take()))
    }

    pub(crate) fn set_of(&mut self, items: Vec<Value>) -> Result<Value> {
        let entries = RefCell::default();
        items.into_iter().try_for_each(|item| self.insert(&entries, item, Value::None))?;
        Ok(Value::set(entries.take()))
    }

    pub(crate) fn item(&mut self, collection: &Value, key: &Value) -> Result<Value> {
        let item = self.known_item(collection, key);
        self.or_unknown(item)
    }

    fn known_item(&mut self, collection: &Value, key: &Value) -> Result<Value> {
        let found = match collection {
            Value::Dict(entries) => {
                let hashed = self.key(key)?;
                let found = entries.borrow().get(&hashed).map(|(_, value)| value.clone());
                return found.ok_or_else(|| self.missing_key(key));
            }
            Value::List(items) => items.borrow().get(self.position(key, items.borrow().len())?).cloned(),
            Value::Tuple(items) => items.get(self.position(key, items.len())?).cloned(),
            Value::Str(text) => {
                let length = self.length(collection)?;
                text.chars().nth(self.position(key, length)?).map(|c| Value::str(c.to_string()))
            }
            Value::Bytes(bytes) => bytes.get(self.position(key, bytes.len())?).map(|byte| Value::int(*byte)),
            Value::Range(_) => {
                let items = self.items(collection)?;
                items.get(self.position(key, items.len())?).cloned()
            }
            Value::Builtin(name) => Some(self.unknown(&format!("`{name}[...]`"))),
            _ => self.special(collection, "__getitem__", std::slice::from_ref(key))?,
        };
        found.ok_or_else(|| self.expected("something to index", collection))
    }

    pub(crate) fn missing_key(&mut self, key: &Value) -> Error {
        let shown = self.repr(key).unwrap_or_default();
        self.raise("KeyError", shown)
    }

    /// The index that `key` means in a sequence of this length.
    pub(crate) fn position(&self, key: &Value, length: usize) -> Result<usize> {
        let index = self.small_integer(key)?;
        let distance = usize::try_from(index.unsigned_abs()).ok();
        let position = if index < 0 { distance.and_then(|back| length.checked_sub(back)) } else { distance };
        position.filter(|&position| position < length).ok_or_else(|| self.raise("IndexError", "index out of range"))
    }

    pub(crate) fn set_item(&mut self, collection: &Value, key: Value, value: Value) -> Result<()> {
        match collection {
            Value::Dict(entries) => self.insert(entries, key, value).and_then(|()| self.write_back(collection)),
            Value::List(items) => {
                let position = self.position(&key, items.borrow().len())?;
                if let Some(slot) = items.borrow_mut().get_mut(position) {
                    *slot = value;
                }
                Ok(())
            }
            Value::Unknown(_) if !self.strict => Ok(()),
            _ => match self.special(collection, "__setitem__", &[key, value])? {
                Some(_) => Ok(()),
                None => Err(self.expected("a list or a dictionary", collection)),
            },
        }
    }

    pub(crate) fn delete_item(&mut self, collection: &Value, key: &Value) -> Result<()> {
        match collection {
            Value::Dict(_) | Value::List(_) => {
                self.call_builtin_method(collection, "pop", crate::Arguments::new([key.clone()], self.here)).map(drop)
            }
            _ => match self.special(collection, "__delitem__", std::slice::from_ref(key))? {
                Some(_) => Ok(()),
                None => Err(self.expected("a list or a dictionary", collection)),
            },
        }
    }

    pub(super) fn slice(&mut self, sequence: &Value, [start, stop, step]: [Value; 3]) -> Result<Value> {
        if !matches!(sequence, Value::List(_) | Value::Tuple(_) | Value::Str(_) | Value::Bytes(_) | Value::Range(_)) {
            return Err(self.expected("a sequence", sequence));
        }
        let length = i64::try_from(self.length(sequence)?).unwrap_or(i64::MAX);
        let step = if step.is_none() { 1 } else { self.small_integer(&step)? };
        if step == 0 {
            return Err(self.raise("ValueError", "a slice's step cannot be zero"));
        }
        let (low, high) = if step > 0 { (0, length) } else { (-1, length - 1) };
        let bound = |given: &Value, default: i64| match given {
            Value::None => Ok(default),
            _ => self.small_integer(given).map(|at| if at < 0 { at + length } else { at }.clamp(low, high)),
        };
        let (first, last) = if step > 0 { (low, high) } else { (high, low) };
        let range = [bound(&start, first)?, bound(&stop, last)?, step];
        self.spend(range_length(range))?;
        let positions = (0..range_length(range)).map(|turn| (range[0] + turn as i64 * step) as usize);
        fn pick<T: Clone, C: FromIterator<T>>(items: &[T], positions: impl Iterator<Item = usize>) -> C {
            positions.filter_map(|position| items.get(position).cloned()).collect()
        }
        Ok(match sequence {
            Value::Str(text) => Value::str(pick::<_, String>(&text.chars().collect::<Vec<_>>(), positions)),
            Value::Bytes(bytes) => Value::Bytes(pick(bytes, positions)),
            Value::Tuple(items) => Value::Tuple(pick(items, positions)),
            Value::List(items) => Value::list(pick(&items.borrow(), positions)),
            _ => Value::list(pick(&self.items(sequence)?, positions)),
        })
    }
}

/// What an entry of a dictionary costs, for the memory that it takes.
const ENTRY_STEPS: usize = 4;

pub(super) fn builtin_length(collection: &Value) -> Option<usize> {
    Some(match collection {
        Value::Str(text) => text.chars().count(),
        Value::Bytes(bytes) => bytes.len(),
        Value::Tuple(items) => items.len(),
        Value::List(items) => items.borrow().len(),
        Value::Dict(entries) | Value::Set(entries) => entries.borrow().len(),
        Value::Range(range) => range_length(**range),
        _ => return None,
    })
}

fn range_length(range: [i64; 3]) -> usize {
    let [start, stop, step] = range.map(i128::from);
    let turns = (stop - start + step - step.signum()).checked_div(step).unwrap_or(0);
    usize::try_from(turns.max(0)).unwrap_or(usize::MAX)
}
