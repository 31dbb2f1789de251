//! The methods of strings, bytes and integers.

use num_traits::Signed;

use crate::{Arguments, Host, Interpreter, Name, Result, Value};

pub(super) const METHODS: &str = "capitalize casefold center count encode endswith expandtabs find format format_map \
    index isalnum isalpha isascii isdecimal isdigit isidentifier islower isnumeric isspace istitle isupper join ljust \
    lower lstrip partition removeprefix removesuffix replace rfind rindex rjust rpartition rsplit rstrip split \
    splitlines startswith strip swapcase title translate upper zfill";

impl<H: Host> Interpreter<'_, H> {
    pub(super) fn text_method(&mut self, text: &str, name: &str, arguments: Arguments) -> Result<Value> {
        self.spend_bytes(text.len())?;
        let all = |test: fn(char) -> bool| Value::Bool(!text.is_empty() && text.chars().all(test));
        Ok(match name {
            "upper" => Value::str(text.to_uppercase()),
            "lower" => Value::str(text.to_lowercase()),
            "capitalize" => Value::str(capitalized(text)),
            "title" => {
                Value::str(text.split_inclusive(|c: char| !c.is_alphabetic()).map(capitalized).collect::<String>())
            }
            "isalnum" => all(char::is_alphanumeric),
            "isalpha" => all(char::is_alphabetic),
            "isspace" => all(char::is_whitespace),
            "isdecimal" | "isdigit" | "isnumeric" => all(char::is_numeric),
            "islower" => Value::Bool(text.chars().any(char::is_lowercase) && !text.chars().any(char::is_uppercase)),
            "isupper" => Value::Bool(text.chars().any(char::is_uppercase) && !text.chars().any(char::is_lowercase)),
            "splitlines" => arguments.exactly([]).and_then(|[]| self.text_list(text.lines()))?,
            "format" => Value::str(self.brace_format(text, &arguments)?),
            "encode" => {
                self.check_encoding(arguments, text.is_ascii()).map(|()| Value::Bytes(text.as_bytes().into()))?
            }
            "join" => {
                let parts = self.items(&arguments.only()?)?;
                let parts: Vec<Name> = parts.iter().map(|part| self.text(part)).collect::<Result<_>>()?;
                self.joined(&parts, text)?
            }
            "strip" | "lstrip" | "rstrip" => {
                let ([], [set]) = arguments.bind([], ["chars"])?;
                let set = if set.is_none() { None } else { Some(self.text(&set)?) };
                self.spend_bytes(set.as_ref().map_or(0, |set| set.len() * text.len()))?;
                let strips = |c: char| set.as_ref().map_or(c.is_whitespace(), |set| set.contains(c));
                let text = if name == "rstrip" { text } else { text.trim_start_matches(strips) };
                Value::str(if name == "lstrip" { text } else { text.trim_end_matches(strips) })
            }
            "startswith" | "endswith" => {
                let affixes = match arguments.only()? {
                    several @ Value::Tuple(_) => self.items(&several)?,
                    one => vec![one],
                };
                let affixes: Vec<Name> = affixes.iter().map(|affix| self.text(affix)).collect::<Result<_>>()?;
                let fits = |affix: &Name| {
                    if name == "startswith" { text.starts_with(&**affix) } else { text.ends_with(&**affix) }
                };
                Value::Bool(affixes.iter().any(fits))
            }
            "split" | "rsplit" => self.split(text, name == "rsplit", arguments)?,
            "replace" => {
                let ([old, new], [count]) = arguments.bind(["old", "new"], ["count"])?;
                let (old, new, count) = (self.text(&old)?, self.text(&new)?, self.limit(&count)?);
                self.spend_bytes(text.matches(&*old).count().saturating_mul(new.len()))?;
                Value::str(text.replacen(&*old, &new, count))
            }
            "zfill" => {
                let width = self.count(&arguments.only()?)?;
                let (sign, digits) = text.split_at(usize::from(text.starts_with(['+', '-'])));
                Value::str(self.pad(sign, digits, width, '0', '=')?)
            }
            "ljust" | "rjust" => {
                let ([width], [fill]) = arguments.bind(["width"], ["fillchar"])?;
                let fill = if fill.is_none() { None } else { self.text(&fill)?.chars().next() };
                let align = if name == "ljust" { '<' } else { '>' };
                Value::str(self.pad("", text, self.count(&width)?, fill.unwrap_or(' '), align)?)
            }
            "count" | "find" | "rfind" | "index" | "partition" | "rpartition" | "removeprefix" | "removesuffix" => {
                self.search(text, name, &self.text(&arguments.only()?)?)?
            }
            _ => self.unknown(&format!("`str.{name}`")),
        })
    }

    fn search(&self, text: &str, name: &str, part: &str) -> Result<Value> {
        let index = |before: &str| Value::int(before.chars().count());
        let triple = |parts: [&str; 3]| Value::tuple(parts.map(Value::str));
        let around = if name.starts_with('r') { text.rsplit_once(part) } else { text.split_once(part) };
        Ok(match (name, around) {
            ("count", _) => Value::int(text.matches(part).count()),
            ("removeprefix", _) => Value::str(text.strip_prefix(part).unwrap_or(text)),
            ("removesuffix", _) => Value::str(text.strip_suffix(part).unwrap_or(text)),
            ("partition" | "rpartition", Some((before, after))) => triple([before, part, after]),
            ("partition", None) => triple([text, "", ""]),
            ("rpartition", None) => triple(["", "", text]),
            ("index", None) => return Err(self.raise("ValueError", "substring not found")),
            (_, Some((before, _))) => index(before),
            (_, None) => Value::int(-1),
        })
    }

    fn split(&mut self, text: &str, from_end: bool, arguments: Arguments) -> Result<Value> {
        let ([], [separator, most]) = arguments.bind([], ["sep", "maxsplit"])?;
        let parts = self.limit(&most)?.saturating_add(1);
        match separator {
            Value::None if parts == usize::MAX => self.text_list(text.split_whitespace()),
            Value::None => Ok(self.unknown("`split` with a limit and no separator")),
            _ => match &*self.text(&separator)? {
                "" => Err(self.raise("ValueError", "empty separator")),
                separator if from_end => {
                    self.text_list(text.rsplitn(parts, separator).collect::<Vec<_>>().into_iter().rev())
                }
                separator => self.text_list(text.splitn(parts, separator)),
            },
        }
    }

    /// A count for which `None` and a negative number mean no limit.
    fn limit(&self, count: &Value) -> Result<usize> {
        if count.is_none() {
            Ok(usize::MAX)
        } else {
            Ok(usize::try_from(self.small_integer(count)?).unwrap_or(usize::MAX))
        }
    }

    fn text_list<'t>(&mut self, parts: impl Iterator<Item = &'t str>) -> Result<Value> {
        parts.map(|part| self.spend(1).map(|()| Value::str(part))).collect::<Result<_>>().map(Value::list)
    }

    pub(crate) fn joined(&mut self, parts: &[Name], separator: &str) -> Result<Value> {
        self.spend_bytes(parts.iter().map(|part| part.len() + separator.len()).sum())?;
        Ok(Value::str(parts.join(separator)))
    }

    fn check_encoding(&self, arguments: Arguments, is_ascii: bool) -> Result<()> {
        let ([], [encoding]) = arguments.bind([], ["encoding"])?;
        let encoding = if encoding.is_none() { "utf8".into() } else { self.text(&encoding)?.replace(['-', '_'], "") };
        match encoding.to_lowercase().as_str() {
            "utf8" => Ok(()),
            "ascii" | "latin1" if is_ascii => Ok(()),
            _ => Err(self.unsupported("encodings other than UTF-8")),
        }
    }

    /// The methods of bytes and of integers.
    pub(super) fn binary_method(&mut self, object: &Value, name: &str, arguments: Arguments) -> Result<Value> {
        Ok(match (object, name) {
            (Value::Bytes(bytes), "hex") => {
                self.spend_bytes(2 * bytes.len())?;
                arguments.exactly([]).map(|[]| Value::str(hex::encode(bytes)))?
            }
            (Value::Bytes(bytes), _) => {
                self.spend_bytes(bytes.len())?;
                self.check_encoding(arguments, bytes.is_ascii())?;
                Value::str(str::from_utf8(bytes).map_err(|_| self.raise("ValueError", "not UTF-8"))?)
            }
            (_, "bit_length") => Value::int(self.integer(object)?.bits()),
            _ => {
                let ([length], [order]) = arguments.bind(["length"], ["byteorder"])?;
                let (number, length) = (self.integer(object)?, self.count(&length)?);
                self.spend_bytes(length)?;
                if number.is_negative() || number.bits().div_ceil(8) > length as u64 {
                    return Err(self.raise("OverflowError", "the number does not fit"));
                }
                let mut bytes = number.magnitude().to_bytes_le();
                bytes.resize(length, 0);
                if !order.is(&Value::str("little")) {
                    bytes.reverse();
                }
                Value::Bytes(bytes.into())
            }
        })
    }
}

fn capitalized(word: &str) -> String {
    let mut characters = word.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).collect::<String>() + &characters.as_str().to_lowercase()
}
