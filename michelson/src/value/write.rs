//! Writes values as Micheline.

use std::fmt;

use super::{Operation, Value};
use crate::{KeyHash, Node, Prim, base58, timestamp};

/// The ways to write one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Addresses, keys and dates as text, and right combs flat.
    Readable,
    /// The smallest: addresses and keys as bytes, dates as numbers, combs of four or more as sequences.
    Optimized,
    /// As `PACK` writes it: optimized, with binary pairs.
    Packed,
}

impl Value {
    pub fn to_node(&self, form: Form) -> Node {
        let wrapped = |prim, inner: &Value| Node::apply(prim, [inner.to_node(form)]);
        let readable = form == Form::Readable;
        match self {
            Value::Address(address) if readable => Node::String(address.to_string()),
            Value::Key(key) if readable => Node::String(key.to_string()),
            Value::KeyHash(key_hash) if readable => Node::String(key_hash.to_string()),
            Value::Signature(bytes) if readable => Node::String(base58::encode_signature(bytes)),
            Value::ChainId(bytes) if readable => Node::String(base58::CHAIN_ID.encode(bytes)),
            Value::Timestamp(time) if readable => {
                timestamp::format(time).map_or_else(|| Node::Int(time.clone()), Node::String)
            }
            Value::Unit => Prim::Unit.into(),
            Value::Bool(value) => Node::bool(*value),
            Value::Int(number) | Value::Timestamp(number) => Node::Int(number.clone()),
            Value::Mutez(amount) => Node::int(*amount),
            Value::String(text) => Node::string(&**text),
            Value::Bytes(bytes) | Value::Signature(bytes) | Value::G1(bytes) | Value::G2(bytes) => {
                Node::bytes(&**bytes)
            }
            Value::Address(address) => Node::Bytes(address.to_bytes()),
            Value::Key(key) => Node::Bytes(key.to_bytes()),
            Value::KeyHash(key_hash) => Node::Bytes(key_hash.to_bytes()),
            Value::ChainId(bytes) => Node::bytes(*bytes),
            Value::Fr(scalar) => {
                let mut bytes = scalar.magnitude().to_bytes_le();
                bytes.resize(32, 0);
                Node::Bytes(bytes)
            }
            Value::EmptySaplingState => Node::seq([]),
            Value::None => Prim::None.into(),
            Value::Some(inner) => wrapped(Prim::Some, inner),
            Value::Left(inner) => wrapped(Prim::Left, inner),
            Value::Right(inner) => wrapped(Prim::Right, inner),
            Value::Pair(_) => comb(self, form),
            Value::List(items) => Node::seq(items.iter().map(|item| item.to_node(form))),
            Value::Set(items) => Node::seq(items.iter().map(|item| item.to_node(form))),
            Value::Map(entries) => Node::seq(
                entries.iter().map(|(key, value)| Node::apply(Prim::Elt, [key.to_node(form), value.to_node(form)])),
            ),
            Value::Lambda(lambda) => lambda.to_node(form),
            Value::Ticket(ticket) => ticket.opened().to_node(form),
            Value::Operation(operation) => operation.to_node(form),
        }
    }
}

fn comb(mut value: &Value, form: Form) -> Node {
    let mut fields = Vec::new();
    while let Value::Pair(pair) = value {
        fields.push(pair.0.to_node(form));
        value = &pair.1;
    }
    let last = value.to_node(form);
    match form {
        Form::Readable => Node::apply(Prim::Pair, fields.into_iter().chain([last])),
        Form::Optimized if fields.len() >= 3 => Node::seq(fields.into_iter().chain([last])),
        Form::Optimized | Form::Packed => {
            fields.into_iter().rfold(last, |rest, field| Node::apply(Prim::Pair, [field, rest]))
        }
    }
}

impl super::Ticket {
    /// The ticketer, the content and the amount, as `READ_TICKET` gives them.
    pub fn opened(&self) -> Value {
        let rest = Value::pair(self.content.clone(), Value::Int(self.amount.clone()));
        Value::pair(Value::Address(self.ticketer.clone()), rest)
    }
}

impl Operation {
    /// Michelson has no literal for an operation: this is the instruction that makes it, applied to its operands.
    fn to_node(&self, form: Form) -> Node {
        let delegate = |delegate: &Option<KeyHash>| Value::option(delegate.map(Value::KeyHash)).to_node(form);
        match self {
            Operation::Transfer { destination, amount, argument, .. } => Node::apply(
                Prim::TRANSFER_TOKENS,
                [argument.to_node(form), Node::int(*amount), Value::Address(destination.clone()).to_node(form)],
            ),
            Operation::SetDelegate(baker) => Node::apply(Prim::SET_DELEGATE, [delegate(baker)]),
            Operation::Originate { source, delegate: baker, amount, storage, .. } => Node::apply(
                Prim::CREATE_CONTRACT,
                [Node::clone(source), delegate(baker), Node::int(*amount), storage.to_node(form)],
            ),
            Operation::Event { tag, ty, payload } => {
                let event = Node::apply(Prim::EMIT, [ty.to_bare_node(), payload.to_node(form)]);
                if tag == "default" { event } else { event.annotated(format!("%{tag}")) }
            }
        }
    }
}

/// The readable form, on one line.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_node(Form::Readable).fmt(f)
    }
}
