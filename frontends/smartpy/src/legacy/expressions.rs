//! The expressions that only the legacy dialect has: inline Michelson, and matches whose arms are Python functions.

use std::rc::Rc;

use xpile_python::{Arguments, Name, Result, Value};
use xpile_smartpy_language::tree::{
    Expr, ExprKind, Field, Function, Local, Param, Prim, Row, Stmt, StmtKind, Type, TypeKind,
};

use super::recorder::record;
use crate::convert::{to_expr, to_type};
use crate::host::Py;
use crate::object::{Sp, cast, node};

pub(super) fn call(py: &mut Py, path: &str, arguments: &Arguments) -> Result<Option<Value>> {
    Ok(Some(match path {
        "michelson" if !py.host.is_modern() => {
            let ([code, inputs], [outputs]) = arguments.clone().bind(["code", "ins"], ["outs"])?;
            let (inputs, outputs) = (types(py, &inputs)?, types(py, &outputs)?);
            Sp::Michelson(Prim::Michelson { code: py.text(&code)?, inputs, outputs }).into()
        }
        "lambda_michelson" => node(michelson_lambda(py, arguments.clone())?),
        "eif_somef" => {
            let [option, some, none] = arguments.clone().exactly(["c", "f", "b"])?;
            let (option, otherwise) = (to_expr(py, &option)?, to_expr(py, &none)?);
            node(choice(py, &option, "Some".into(), &some, Some(otherwise))?)
        }
        "ematch" => {
            let [subject, arms] = arguments.clone().exactly(["scrutinee", "clauses"])?;
            let (arms, mut rest) = (py.pairs(&arms)?, None);
            let cases = arms.iter().map(|(case, _)| py.text(case)).collect::<Result<_>>()?;
            let subject = cast(to_expr(py, &subject)?, with_cases(cases));
            for (case, arm) in arms.into_iter().rev() {
                rest = Some(choice(py, &subject, py.text(&case)?, &arm, rest)?);
            }
            node(rest.ok_or_else(|| py.refuse("a match needs an arm"))?)
        }
        _ => return Ok(None),
    }))
}

fn with_cases(cases: Vec<Name>) -> Type {
    if cases.len() == 2 && cases.contains(&"Some".into()) && cases.contains(&"None".into()) {
        return Type::new(TypeKind::Option(Type::unknown()));
    }
    let fields = cases.into_iter().map(|case| Field::new(case, Type::unknown())).collect();
    Type::new(TypeKind::Variant(Row { fields, layout: None }))
}

fn types(py: &mut Py, list: &Value) -> Result<Vec<Type>> {
    let items = if list.is_none() { Vec::new() } else { py.items(list)? };
    items.iter().map(|item| to_type(py, item)).collect()
}

fn michelson_lambda(py: &mut Py, arguments: Arguments) -> Result<Expr> {
    let span = py.here;
    let ([code], [input, output]) = arguments.bind(["code"], ["tIn", "tOut"])?;
    let (inputs, outputs) = (vec![to_type(py, &input)?], vec![to_type(py, &output)?]);
    let local = Local::new("argument", span);
    let result =
        Expr::prim(Prim::Michelson { code: py.text(&code)?, inputs, outputs }, [Expr::local(&local, span)], span);
    let (params, body) = (vec![Param { local, ty: None }], vec![Stmt::new(StmtKind::Return(result), span)]);
    Ok(Expr::new(ExprKind::Lambda(Rc::new(Function::new("function", params, body, span))), span))
}

/// What `arm` makes of the payload if `subject` is `case`, and else `otherwise`.
fn choice(py: &mut Py, subject: &Expr, case: Name, arm: &Value, otherwise: Option<Expr>) -> Result<Expr> {
    let span = py.here;
    let payload = Expr::prim(Prim::Unwrap(case.clone()), [subject.clone()], span);
    let (recorded, result) = record(py, None, |py| py.call_with(arm, [node(payload)]))?;
    if !recorded.statements.iter().all(|statement| matches!(statement.kind, StmtKind::Pass)) {
        return Err(py.refuse("an arm here can only give an expression; for commands, use `match_cases`"));
    }
    let result = to_expr(py, &result)?;
    let Some(otherwise) = otherwise else { return Ok(result) };
    Ok(Expr::prim(Prim::If, [Expr::prim(Prim::IsVariant(case), [subject.clone()], span), result, otherwise], span))
}
