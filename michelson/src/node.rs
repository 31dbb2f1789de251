/// A Micheline expression.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Seq(Vec<Node>),
}
