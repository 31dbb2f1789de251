//! Literals, bare or written as `sp.nat(1)`.

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustpython_parser::ast;
use xpile_ir::{Diagnostic, Span};

use super::comments::string_of;
use super::{Read, Reader};
use crate::tree::{Expr, ExprKind, Literal, Name, Prim, Scalar};

const MUTEZ_PER_TEZ: u32 = 1_000_000;

impl Reader<'_> {
    pub(super) fn constant(&mut self, constant: &ast::ExprConstant) -> Read<Expr> {
        let span = self.span(constant);
        let literal = match &constant.value {
            ast::Constant::None => {
                return Ok(Expr::prim(Prim::Variant("None".into()), [Expr::literal(Literal::Unit, span)], span));
            }
            ast::Constant::Bool(value) => Literal::Bool(*value),
            ast::Constant::Str(text) => Literal::Text(Scalar::String, self.raw_string(text, span)),
            ast::Constant::Int(number) => Literal::Number(number.clone()),
            ast::Constant::Bytes(_) => {
                return Err(self.error(constant, "SmartPy has no `b\"...\"`").help(r#"write `sp.bytes("0x...")`"#));
            }
            _ => {
                let error = self.error(constant, "SmartPy has whole numbers only");
                return Err(error.help("count in a smaller unit, such as mutez"));
            }
        };
        Ok(Expr::literal(literal, span))
    }

    /// SmartPy takes all that stands between a string's first and last character, and reads no escape in it.
    fn raw_string(&mut self, meant: &str, span: Span) -> Name {
        let written = self.source.text.get(span.range()).unwrap_or_default();
        match ['"', '\''].into_iter().find_map(|quote| written.strip_prefix(quote)?.strip_suffix(quote)) {
            Some(raw)
                if raw != meant && !raw.contains('\n') && (raw.contains('\\') || raw.starts_with(['"', '\''])) =>
            {
                let warning =
                    Diagnostic::warning(span, "in a module, SmartPy keeps backslashes and inner quotes as written");
                self.warnings.push(warning.help("for the text that Python reads, pass the string from the scenario"));
                raw.into()
            }
            _ => meant.into(),
        }
    }

    /// `sp.<name>(literal)`, if `name` makes a literal.
    pub(super) fn typed_literal(&mut self, name: &str, call: &ast::ExprCall) -> Read<Option<Expr>> {
        let span = self.span(call);
        let scalar = match name {
            "tez" => Scalar::Mutez,
            "chain_id_cst" => Scalar::ChainId,
            "timestamp_from_utc" => return Ok(Some(Expr::literal(self.date(call)?, span))),
            _ => match Scalar::from_name(name) {
                None | Some(Scalar::Unit | Scalar::Never | Scalar::Operation) => return Ok(None),
                Some(scalar) => scalar,
            },
        };
        let ([value], []) = self.bind(call, ["literal"], [])?;
        let literal = match (scalar, string_of(value)) {
            (Scalar::Nat | Scalar::Int | Scalar::Bool | Scalar::String, _) if self.whole_number(value).is_err() => {
                return Ok(Some(Expr::new(ExprKind::Cast(self.expr(value)?, scalar.into()), span)));
            }
            (Scalar::Mutez, _) if name == "tez" => Literal::Integer(scalar, self.amount(value)? * MUTEZ_PER_TEZ),
            (Scalar::Mutez, _) => Literal::Integer(scalar, self.amount(value)?),
            (Scalar::Nat | Scalar::Int | Scalar::Timestamp, _) | (Scalar::BlsFr, None) => {
                Literal::Integer(scalar, self.whole_number(value)?)
            }
            (Scalar::Address | Scalar::Key | Scalar::KeyHash | Scalar::Signature | Scalar::String, _) => {
                Literal::Text(scalar, self.text(value)?)
            }
            (Scalar::ChainId, Some(text)) if text.starts_with("Net") => Literal::Text(scalar, text.into()),
            (Scalar::Bool, _) => Literal::Bool(self.flag(value)?),
            _ => {
                let text = self.text(value)?;
                let bytes = hex::decode(text.strip_prefix("0x").unwrap_or(&text)).map_err(|_| {
                    self.error(value, "expected hexadecimal digits, two for each byte").help(r#"as in "0x00ff""#)
                })?;
                Literal::Binary(scalar, bytes.into())
            }
        };
        Ok(Some(Expr::literal(literal, span)))
    }

    fn amount(&self, value: &ast::Expr) -> Read<BigInt> {
        self.whole_number(value).map_err(|error| error.help("to compute an amount, write `sp.mul(n, sp.mutez(1))`"))
    }

    pub(super) fn whole_number(&self, expr: &ast::Expr) -> Read<BigInt> {
        match expr {
            ast::Expr::Constant(ast::ExprConstant { value: ast::Constant::Int(number), .. }) => Ok(number.clone()),
            ast::Expr::UnaryOp(minus) if minus.op == ast::UnaryOp::USub => Ok(-self.whole_number(&minus.operand)?),
            _ => Err(self.error(expr, "expected a whole number, written out")),
        }
    }

    fn date(&self, call: &ast::ExprCall) -> Read<Literal> {
        let (parts, []) = self.bind(call, ["year", "month", "day", "hours", "minutes", "seconds"], [])?;
        let mut numbers = [0; 6];
        for (number, part) in numbers.iter_mut().zip(parts) {
            *number = self.whole_number(part)?.to_u32().unwrap_or(u32::MAX);
        }
        let [year, month, day, hours, minutes, seconds] = numbers;
        let text = format!("{year:04}-{month:02}-{day:02}T{hours:02}:{minutes:02}:{seconds:02}Z");
        let seconds =
            xpile_michelson::timestamp::parse(&text).ok_or_else(|| self.error(call, "there is no such date"))?;
        Ok(Literal::Integer(Scalar::Timestamp, seconds))
    }
}
