//! Formatting: `format`, f-strings, `str.format` and `%`.

use std::iter::Peekable;
use std::str::Chars;

use num_traits::Signed;

use crate::{Arguments, Host, Interpreter, Result, Value};

/// Rust's formatter takes no more.
const MOST_PRECISION: usize = 10_000;

/// A format specification, such as `>+#08,.2f`.
#[derive(Default)]
struct Spec {
    fill: Option<char>,
    align: Option<char>,
    sign: Option<char>,
    prefixed: bool,
    width: usize,
    grouping: Option<char>,
    precision: Option<usize>,
    kind: Option<char>,
}

impl Spec {
    fn parse(text: &str) -> Option<Spec> {
        let mut spec = Spec::default();
        let mut rest = text.chars().peekable();
        if text.chars().nth(1).is_some_and(|c| "<>^=".contains(c)) {
            spec.fill = rest.next();
        }
        spec.align = rest.next_if(|c| "<>^=".contains(*c));
        spec.sign = rest.next_if(|c| "+- ".contains(*c));
        spec.prefixed = rest.next_if_eq(&'#').is_some();
        spec.fill = spec.fill.or(rest.next_if_eq(&'0'));
        spec.width = number(&mut rest);
        spec.grouping = rest.next_if(|c| ",_".contains(*c));
        spec.precision = rest.next_if_eq(&'.').map(|_| number(&mut rest));
        spec.kind = rest.next();
        rest.next().is_none().then_some(spec)
    }

    /// Reads what follows a `%`.
    fn parse_percent(rest: &mut Peekable<Chars>) -> Spec {
        let flags: String = std::iter::from_fn(|| rest.next_if(|c| "-+ #0".contains(*c))).collect();
        let zeros = flags.contains('0') && !flags.contains('-');
        Spec {
            fill: zeros.then_some('0'),
            align: Some(if flags.contains('-') {
                '<'
            } else if zeros {
                '='
            } else {
                '>'
            }),
            sign: ['+', ' '].into_iter().find(|sign| flags.contains(*sign)),
            prefixed: flags.contains('#'),
            width: number(rest),
            grouping: None,
            precision: rest.next_if_eq(&'.').map(|_| number(rest)),
            kind: rest.next(),
        }
    }
}

fn number(rest: &mut Peekable<Chars>) -> usize {
    let digits = std::iter::from_fn(|| rest.next_if(char::is_ascii_digit)?.to_digit(10));
    digits.fold(0, |number: usize, digit| number.saturating_mul(10).saturating_add(digit as usize))
}

impl<H: Host> Interpreter<'_, H> {
    pub(crate) fn format(&mut self, value: &Value, spec: &str) -> Result<String> {
        if spec.is_empty() {
            return self.display(value);
        }
        let spec = Spec::parse(spec).ok_or_else(|| self.unsupported(&format!("the format `{spec}`")))?;
        self.formatted(value, &spec)
    }

    fn formatted(&mut self, value: &Value, spec: &Spec) -> Result<String> {
        let fill = spec.fill.unwrap_or(' ');
        let precision = spec.precision.unwrap_or(6);
        let (negative, prefix, digits) = match (value, spec.kind) {
            (Value::Str(text), None | Some('s')) => {
                let text: String = text.chars().take(spec.precision.unwrap_or(usize::MAX)).collect();
                return self.pad("", &text, spec.width, fill, spec.align.unwrap_or('<'));
            }
            (_, Some('f')) if precision <= MOST_PRECISION => {
                let number = self.float(value)?;
                (number < 0.0, "", format!("{:.precision$}", number.abs()))
            }
            (Value::Int(_) | Value::Bool(_), None | Some('d' | 'b' | 'o' | 'x' | 'X')) if spec.precision.is_none() => {
                let number = self.integer(value)?;
                self.spend_on(&number)?;
                let (prefix, digits) = match (spec.kind, number.magnitude()) {
                    (Some('b'), magnitude) => ("0b", format!("{magnitude:b}")),
                    (Some('o'), magnitude) => ("0o", format!("{magnitude:o}")),
                    (Some('x'), magnitude) => ("0x", format!("{magnitude:x}")),
                    (Some('X'), magnitude) => ("0X", format!("{magnitude:X}")),
                    (_, magnitude) => ("", magnitude.to_string()),
                };
                (number.is_negative(), prefix, digits)
            }
            _ => return Err(self.known(value).err().unwrap_or_else(|| self.unsupported("this format"))),
        };
        let digits = match spec.grouping {
            Some(_) if !prefix.is_empty() || fill == '0' => return Err(self.unsupported("this format")),
            Some(separator) => grouped(&digits, separator),
            None => digits,
        };
        let sign = if negative { Some('-') } else { spec.sign.filter(|sign| *sign != '-') };
        let lead = String::from_iter(sign) + if spec.prefixed { prefix } else { "" };
        self.pad(&lead, &digits, spec.width, fill, spec.align.unwrap_or(if fill == '0' { '=' } else { '>' }))
    }

    /// Fills `lead` and `text` up to `width`; the alignment `=` fills between them.
    pub(super) fn pad(&mut self, lead: &str, text: &str, width: usize, fill: char, align: char) -> Result<String> {
        self.spend_bytes(width.max(text.len()))?;
        let missing = width.saturating_sub(lead.len() + text.chars().count());
        let filling = |count| fill.to_string().repeat(count);
        Ok(match align {
            '<' => format!("{lead}{text}{}", filling(missing)),
            '^' => format!("{}{lead}{text}{}", filling(missing / 2), filling(missing - missing / 2)),
            '=' => format!("{lead}{}{text}", filling(missing)),
            _ => format!("{}{lead}{text}", filling(missing)),
        })
    }

    pub(crate) fn percent_format(&mut self, template: &str, operand: &Value) -> Result<String> {
        self.spend_bytes(template.len())?;
        let mut values =
            if let Value::Tuple(_) = operand { self.items(operand)? } else { vec![operand.clone()] }.into_iter();
        let (mut text, mut rest) = (String::new(), template.chars().peekable());
        while let Some(c) = rest.next() {
            if c != '%' || rest.next_if_eq(&'%').is_some() {
                text.push(c);
                continue;
            }
            let value = match rest.next_if_eq(&'(') {
                Some(_) => {
                    self.item(operand, &Value::str(rest.by_ref().take_while(|c| *c != ')').collect::<String>()))?
                }
                None => values.next().ok_or_else(|| self.raise("TypeError", "not enough arguments for the format"))?,
            };
            let mut spec = Spec::parse_percent(&mut rest);
            let (value, kind) = match (spec.kind, &value) {
                (Some('s'), _) => (Value::str(self.display(&value)?), None),
                (Some('r'), _) => (Value::str(self.repr(&value)?), None),
                (Some('d' | 'i'), Value::Float(number)) => (self.whole(*number)?, None),
                (Some('d' | 'i'), _) => (Value::Int(self.integer(&value)?), None),
                (kind, _) => (value, kind),
            };
            spec.kind = kind;
            text += &self.formatted(&value, &spec)?;
        }
        if values.len() > 0 && !matches!(operand, Value::Dict(_)) {
            return Err(self.raise("TypeError", "too many arguments for the format"));
        }
        Ok(text)
    }

    pub(super) fn brace_format(&mut self, template: &str, arguments: &Arguments) -> Result<String> {
        let (mut text, mut rest) = (String::new(), template.chars().peekable());
        let mut unnumbered = arguments.positional.iter();
        while let Some(c) = rest.next() {
            if !"{}".contains(c) || rest.next_if_eq(&c).is_some() {
                text.push(c);
                continue;
            }
            let field: String = rest.by_ref().take_while(|c| *c != '}').collect();
            let (name, spec) = field.split_once(':').unwrap_or((&field, ""));
            let (name, conversion) = name.split_once('!').unwrap_or((name, ""));
            self.spend(arguments.keywords.len())?;
            let value = match name.parse::<usize>() {
                _ if name.is_empty() => unnumbered.next(),
                Ok(index) => arguments.positional.get(index),
                Err(_) => arguments.keywords.iter().find(|(keyword, _)| &**keyword == name).map(|(_, value)| value),
            };
            let value = match (value, conversion) {
                (None, _) => return Err(self.unsupported(&format!("the field `{{{field}}}`, which has no argument"))),
                (Some(value), "") => value.clone(),
                (Some(value), "s") => Value::str(self.display(value)?),
                (Some(value), _) => Value::str(self.repr(value)?),
            };
            text += &self.format(&value, spec)?;
        }
        Ok(text)
    }
}

fn grouped(digits: &str, separator: char) -> String {
    let whole = digits.find('.').unwrap_or(digits.len());
    let begins_group = |index: usize| index > 0 && index < whole && (whole - index).is_multiple_of(3);
    digits
        .char_indices()
        .flat_map(|(index, c)| begins_group(index).then_some(separator).into_iter().chain([c]))
        .collect()
}
