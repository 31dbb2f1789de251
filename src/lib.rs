//! The xpile library.
