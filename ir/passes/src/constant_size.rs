//! Constants are inlined, so a chain in which each uses the last twice doubles at every step.

use xpile_ir::{Contract, Diagnostic, ExprKind, Literal, limits};

use crate::Declaration;

/// What a node counts for beside a byte of text.
const NODE_SIZE: usize = 16;

/// `order` is that of [`crate::declaration_order`].
pub fn check_constant_sizes(contract: &Contract, order: &[Declaration]) -> Result<(), Diagnostic> {
    let mut sizes = vec![0; contract.constants.len()];
    for declaration in order {
        let Declaration::Constant(id) = declaration else { continue };
        let (constant, mut size) = (&contract.constants[id.0], 0usize);
        constant.value.any(|part| {
            size = size.saturating_add(match &part.kind {
                ExprKind::Constant(used) => sizes[used.0],
                ExprKind::Literal(Literal::String(text)) => NODE_SIZE + text.len(),
                ExprKind::Literal(Literal::Bytes(bytes)) => NODE_SIZE + bytes.len(),
                _ => NODE_SIZE,
            });
            false
        });
        if size > limits::CONSTANT_SIZE {
            let cause =
                format!("written out, `{}` is over the limit of {} MiB", constant.name, limits::CONSTANT_SIZE >> 20);
            return Err(Diagnostic::error(constant.span, cause).help("compute it with a function, or store it"));
        }
        sizes[id.0] = size;
    }
    Ok(())
}
