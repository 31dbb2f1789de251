//! Statements. A place is a local, `Storage`, `Private` or `Operations`, under any `Field` and `Get`.

use std::rc::Rc;

use xpile_ir::Span;

use super::{Binary, Comments, Expr, Function, Local, Name, Type};

pub type Block = Vec<Stmt>;

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub comments: Comments,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    /// Does nothing; carries comments that belong to no statement.
    Pass,
    /// Declares variables, to the end of the block.
    Let(Pattern, Expr),
    /// Declares a variable that holds what the block returns (the legacy `sp.bind_block`).
    LetBlock(Local, Block),
    /// `place = value`
    Assign(Expr, Expr),
    /// `place += value`
    Update(Expr, Binary, Expr),
    /// `del map[key]`
    Delete(Expr, Expr),
    /// `list.push(item)`
    Push(Expr, Expr),
    /// `set.add(item)`
    Add(Expr, Expr),
    /// `set.remove(item)`
    Remove(Expr, Expr),
    /// Evaluates and drops a value.
    Eval(Expr),
    /// Fixes a type and evaluates nothing.
    SetType(Expr, Type),
    /// Fixes the type of the enclosing function's or block's result.
    SetResultType(Type),
    If(Expr, Block, Block),
    While(Expr, Block),
    /// Assigning through the variable writes back to the collection.
    For(Local, Expr, Block),
    /// On a variant or an option. `otherwise` serves the cases without an arm.
    Match {
        subject: Expr,
        arms: Vec<Arm>,
        otherwise: Block,
    },
    MatchList {
        subject: Expr,
        head: Local,
        tail: Local,
        non_empty: Block,
        empty: Block,
    },
    /// `with sp.modify_record(place) as local`
    Modify(Expr, Local, Block),
    /// A condition and its error.
    Assert(Expr, Option<Expr>),
    Fail(Expr),
    Never(Expr),
    /// `return` or `sp.result`, in tail position.
    Return(Expr),
    /// `Base.__init__(self, …)`, with an argument for each parameter.
    Init(Rc<Function>, Vec<Expr>),
}

#[derive(Clone, Debug)]
pub enum Pattern {
    Ignore,
    Bind(Local),
    Tuple(Vec<Pattern>),
    /// Names every field, or in the legacy dialect some of them.
    Record(Vec<(Name, Pattern)>),
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub case: Name,
    pub payload: Pattern,
    pub body: Block,
    pub span: Span,
}

impl Stmt {
    pub fn new(kind: StmtKind, span: Span) -> Self {
        Self { kind, comments: Comments::default(), span }
    }
}
