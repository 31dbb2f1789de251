//! Instructions and expressions.

mod access;
mod assignments;
mod branches;
mod builtins;
mod calls;
mod contracts;
mod instructions;
mod michelson;
mod operators;
mod originate;
mod records;
mod typed_builtins;
mod values;

pub(super) use access::field_index;
pub(super) use calls::Call;
pub(super) use records::named_fields;
