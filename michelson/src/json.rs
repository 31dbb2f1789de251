//! Micheline JSON, as the node's RPCs and Taquito write it.

use serde_json::{Map, Value as Json};

use crate::{MAX_DEPTH, Node, Prim, SyntaxError, text};

pub fn to_json(node: &Node) -> Json {
    let object = |key: &str, text: String| Map::from_iter([(key.to_owned(), Json::String(text))]);
    Json::Object(match node {
        Node::Seq(items) => return items.iter().map(to_json).collect(),
        Node::Int(value) => object("int", value.to_string()),
        Node::String(text) => object("string", text.clone()),
        Node::Bytes(bytes) => object("bytes", hex::encode(bytes)),
        Node::Prim(prim, args, annotations) => {
            let mut fields = object("prim", prim.name().to_owned());
            if !args.is_empty() {
                fields.insert("args".to_owned(), args.iter().map(to_json).collect());
            }
            if !annotations.is_empty() {
                fields.insert("annots".to_owned(), annotations.iter().map(String::as_str).collect());
            }
            fields
        }
    })
}

/// Compact JSON text, on one line.
pub fn print(node: &Node) -> String {
    to_json(node).to_string()
}

pub fn parse(text: &str) -> Result<Node, SyntaxError> {
    from_json(&parse_json(text)?).map_err(|message| SyntaxError::new(message, 0..0))
}

/// Reads any JSON, nested as deeply as Micheline may be, which is deeper than `serde_json` goes by itself.
pub fn parse_json(text: &str) -> Result<Json, SyntaxError> {
    check_depth(text)?;
    let mut reader = serde_json::Deserializer::from_str(text);
    reader.disable_recursion_limit();
    let mut values = reader.into_iter::<Json>();
    let value = values.next().ok_or_else(|| SyntaxError::new("expected JSON, found nothing", 0..0))?;
    let value = value.map_err(|error| located(&error, text))?;
    let end = values.byte_offset();
    match values.next() {
        None => Ok(value),
        Some(_) => Err(SyntaxError::new("unexpected text after the JSON value", end..end)),
    }
}

fn located(error: &serde_json::Error, text: &str) -> SyntaxError {
    let line_start: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let offset = text.floor_char_boundary(line_start + error.column().saturating_sub(1));
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    SyntaxError::new(format!("invalid JSON: {cause}"), offset..offset)
}

fn check_depth(text: &str) -> Result<(), SyntaxError> {
    let (mut depth, mut in_string, mut escaped) = (0usize, false, false);
    for (offset, byte) in text.bytes().enumerate() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' if in_string => escaped = true,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        // A primitive takes two levels: its object and its `args`.
        if depth > 2 * MAX_DEPTH {
            return Err(text::too_deep(offset..offset + 1));
        }
    }
    Ok(())
}

pub fn from_json(json: &Json) -> Result<Node, String> {
    let fields = match json {
        Json::Array(items) => return items.iter().map(from_json).collect::<Result<_, _>>().map(Node::Seq),
        Json::Object(fields) => fields,
        other => return Err(format!("expected a Micheline object or array, found `{other}`")),
    };
    let text = |key| fields.get(key).and_then(Json::as_str);
    let list = |key| match fields.get(key) {
        None => Ok(&[][..]),
        Some(Json::Array(items)) => Ok(&items[..]),
        Some(_) => Err(format!("`{key}` must be an array")),
    };
    if let Some(name) = text("prim") {
        let prim = Prim::from_name(name).ok_or_else(|| format!("`{name}` is not a Michelson primitive"))?;
        let args = list("args")?.iter().map(from_json).collect::<Result<_, _>>()?;
        let annotations = list("annots")?.iter().map(|item| item.as_str().map(str::to_owned)).collect::<Option<_>>();
        Ok(Node::Prim(prim, args, annotations.ok_or("`annots` must hold strings")?))
    } else if let Some(digits) = text("int") {
        text::decimal(digits).map(Node::Int).ok_or_else(|| "`int` must hold a decimal number".to_owned())
    } else if let Some(text) = text("string") {
        Ok(Node::string(text))
    } else if let Some(digits) = text("bytes") {
        hex::decode(digits).map(Node::Bytes).map_err(|_| "`bytes` must hold pairs of hexadecimal digits".to_owned())
    } else {
        Err("a Micheline object needs a string under `prim`, `int`, `string` or `bytes`".to_owned())
    }
}
