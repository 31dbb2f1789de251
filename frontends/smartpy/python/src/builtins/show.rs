//! `str` and `repr`.

use std::rc::Rc;

use xpile_ir::Diagnostic;

use crate::{Error, Host, Interpreter, Result, Value};

impl<H: Host> Interpreter<'_, H> {
    /// Python's `str`.
    pub fn display(&mut self, value: &Value) -> Result<String> {
        if let Some(text) = self.special(value, "__str__", &[])? {
            return Ok(self.text(&text)?.to_string());
        }
        match value {
            Value::Str(text) => self.spend_bytes(text.len()).map(|()| text.to_string()),
            Value::Instance(exception) if exception.class.is_exception() => match &*exception.arguments() {
                [] => Ok(String::new()),
                [message] => self.nested(|py| py.display(message)),
                _ => self.repr(&Value::Tuple(exception.arguments())),
            },
            _ => self.repr(value),
        }
    }

    pub(crate) fn repr(&mut self, value: &Value) -> Result<String> {
        let text = match value {
            Value::None => "None".into(),
            Value::Bool(true) => "True".into(),
            Value::Bool(false) => "False".into(),
            Value::Int(number) => self.spend_on(number).map(|()| number.to_string())?,
            Value::Float(number) => float_text(*number),
            Value::Str(text) => quoted(text.chars(), char::is_control),
            Value::Bytes(bytes) => {
                format!("b{}", quoted(bytes.iter().copied().map(char::from), |c| !matches!(c, ' '..='~')))
            }
            Value::List(_) => format!("[{}]", self.listed(value)?),
            Value::Tuple(items) if items.len() == 1 => format!("({},)", self.listed(value)?),
            Value::Tuple(_) => format!("({})", self.listed(value)?),
            Value::Set(entries) if entries.borrow().is_empty() => "set()".into(),
            Value::Set(_) => format!("{{{}}}", self.listed(value)?),
            Value::Dict(_) => {
                let mut entries = Vec::new();
                for (key, value) in self.pairs(value)? {
                    entries.push(self.nested(|py| Ok(format!("{}: {}", py.repr(&key)?, py.repr(&value)?)))?);
                }
                format!("{{{}}}", entries.join(", "))
            }
            _ => match self.special(value, "__repr__", &[])? {
                Some(text) => self.text(&text)?.to_string(),
                None => {
                    self.known(value)?;
                    let cause = Diagnostic::error(self.here, "xpile cannot tell how Python would print this value");
                    return Err(Error::Unknown(Rc::new(cause), self.here));
                }
            },
        };
        self.spend_bytes(text.len())?;
        Ok(text)
    }

    fn listed(&mut self, collection: &Value) -> Result<String> {
        let items = self.items(collection)?;
        Ok(items.iter().map(|item| self.nested(|py| py.repr(item))).collect::<Result<Vec<_>>>()?.join(", "))
    }
}

fn quoted(characters: impl Iterator<Item = char> + Clone, needs_code: fn(char) -> bool) -> String {
    let has = |wanted| characters.clone().any(|c| c == wanted);
    let quote = if has('\'') && !has('"') { '"' } else { '\'' };
    let mut text = String::from(quote);
    for c in characters {
        match c {
            '\n' | '\r' | '\t' | '\\' => text.extend(c.escape_default()),
            _ if c == quote => text.extend(['\\', c]),
            _ if needs_code(c) => text += &format!("\\x{:02x}", u32::from(c)),
            _ => text.push(c),
        }
    }
    text.push(quote);
    text
}

pub(super) fn float_text(number: f64) -> String {
    let shortest = format!("{number:?}").to_lowercase();
    match shortest.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((digits, exponent)) => format!("{digits}e{exponent:+03}"),
        None => shortest,
    }
}
