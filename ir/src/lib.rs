//! The typed intermediate representation, its sources and its diagnostics.

mod diagnostic;
mod source;

pub use diagnostic::{Diagnostic, Severity, did_you_mean};
pub use source::{FileId, Loader, NoFiles, SourceFile, Sources, Span, limits};
