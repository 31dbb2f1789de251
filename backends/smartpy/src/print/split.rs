//! Breaks a long line where the formatter `black` would, so that formatting the output changes nothing.

use std::collections::HashSet;

use super::line::{INDENT, Line, WIDTH};
use super::tokens::{Bracket, Joint, Kind, Token};

/// Breaking adds final commas, which can move the breaks. So it is done twice, as `black` does.
pub(super) fn lay_out(line: Line) -> Vec<Line> {
    let (depth, count) = (line.depth, line.tokens.len());
    let lines = break_line(line, false);
    if lines.iter().map(|line| line.tokens.len()).sum::<usize>() == count {
        return lines;
    }
    let mut tokens: Vec<Token> = lines.into_iter().flat_map(|line| line.tokens).collect();
    for token in &mut tokens {
        if matches!(token.kind, Kind::Open(Bracket::Optional) | Kind::Close(Bracket::Optional)) {
            token.text.clear();
        }
    }
    break_line(Line::new(tokens, depth), false)
}

/// With `parenthesise`, optional parentheses are used even where another bracket could take the break.
fn break_line(line: Line, parenthesise: bool) -> Vec<Line> {
    if line.fits() && !line.explodes && !line.has_kept_comma() || line.tokens.len() < 2 {
        return vec![line];
    }
    let break_each =
        |parts: Vec<Line>| parts.into_iter().flat_map(|part| break_line(part, parenthesise)).collect::<Vec<_>>();
    let is_def = line.tokens.first().is_some_and(|first| first.text == "def");
    let parts = match line.kind(0) {
        _ if is_def => at_parameters(&line),
        Kind::Comment if line.main_joints().is_none_or(|(joint, _)| joint != Joint::Comma) => {
            let rest = Line { inside_brackets: true, ..line.part(1..line.tokens.len()) };
            Some(vec![line.part(0..1), rest])
        }
        _ if line.inside_brackets => at_joints(&line),
        _ => None,
    };
    if let Some(parts) = parts {
        return break_each(parts);
    }
    let Some(split) = at_last_bracket(&line, parenthesise).filter(|_| !is_def) else { return vec![line] };
    let used_parentheses = line.kind(split.close) == Kind::Close(Bracket::Optional);
    let lines = break_each(split.lines());
    if !parenthesise
        && !used_parentheses
        && line.has_hidden_parentheses()
        && lines.first().is_some_and(|first| !first.fits())
    {
        let retried = break_line(line, true);
        if retried.iter().all(Line::fits) {
            return retried;
        }
    }
    lines
}

/// A line in three parts: up to an opening bracket, its contents, and from its closing bracket on.
struct Split {
    head: Line,
    body: Line,
    tail: Line,
    close: usize,
}

impl Split {
    fn new(line: &Line, open: usize, close: usize) -> Option<Self> {
        let mut body = Line { depth: line.depth + 1, inside_brackets: true, ..line.part(open + 1..close) };
        let is_collection = matches!(line.kind(open), Kind::Open(Bracket::Literal | Bracket::Optional));
        body.explodes = (is_collection || line.closes_after_comma(close))
            && body.main_joints().is_some_and(|(joint, _)| joint == Joint::Comma);
        let (head, tail) = (line.part(0..open + 1), line.part(close..line.tokens.len()));
        (!body.tokens.is_empty() || tail.text().len() > 2).then_some(Self { head, body, tail, close })
    }

    fn lines(mut self) -> Vec<Line> {
        for (token, text) in [(self.head.tokens.last_mut(), "("), (self.tail.tokens.first_mut(), ")")] {
            token.into_iter().filter(|token| token.text.is_empty()).for_each(|token| token.text = text.into());
        }
        [self.head, self.body, self.tail].into_iter().filter(|line| !line.tokens.is_empty()).collect()
    }
}

fn at_parameters(line: &Line) -> Option<Vec<Line>> {
    let open = (0..line.tokens.len()).find(|index| line.opens(*index) && !line.closes(index + 1))?;
    let close = (open..line.tokens.len()).find(|index| line.closes(*index) && line.opening(*index) == Some(open))?;
    let mut split = Split::new(line, open, close)?;
    let has_comma = split.body.tokens.iter().any(|token| token.kind == Kind::Joint(Joint::Comma));
    if !has_comma && line.kind(open) == Kind::Open(Bracket::Call) {
        split.body.tokens.push(Token::comma());
    }
    Some(split.lines())
}

fn at_joints(line: &Line) -> Option<Vec<Line>> {
    let (joint, places) = line.main_joints().filter(|(joint, places)| *joint != Joint::Dot || places.len() > 1)?;
    let cuts = places.into_iter().map(|index| index + usize::from(joint == Joint::Comma));
    let bounds: Vec<usize> = [0].into_iter().chain(cuts).chain([line.tokens.len()]).collect();
    let mut parts: Vec<Line> =
        bounds.windows(2).map(|pair| Line { inside_brackets: true, ..line.part(pair[0]..pair[1]) }).collect();
    if joint == Joint::Comma && line.kind(line.tokens.len() - 1) != Kind::Joint(Joint::Comma) {
        parts.last_mut()?.tokens.push(Token::comma());
    }
    Some(parts)
}

/// Breaks at the last bracket that leaves a first line short enough, or else at the very last.
fn at_last_bracket(line: &Line, parenthesise: bool) -> Option<Split> {
    let split = |skipped: &HashSet<usize>| settle(line, last_bracket(line, skipped)?, skipped, parenthesise);
    for skipped in skippable_brackets(line) {
        let found = split(&skipped)?;
        let shown = usize::from(line.kind(found.close) == Kind::Close(Bracket::Optional));
        if found.head.width() + shown <= WIDTH {
            return Some(found);
        }
    }
    split(&HashSet::new())
}

fn last_bracket(line: &Line, skipped: &HashSet<usize>) -> Option<Split> {
    let is_empty = |close: usize| close.checked_sub(1).is_some_and(|before| line.opens(before));
    let close =
        (0..line.tokens.len()).rfind(|index| line.closes(*index) && !skipped.contains(index) && !is_empty(*index))?;
    Split::new(line, line.opening(close)?, close)
}

/// Ever larger sets of closing brackets, from the line's end, that could stay unbroken on the last line.
fn skippable_brackets(line: &Line) -> Vec<HashSet<usize>> {
    let mut sets = Vec::from_iter((!line.has_kept_comma()).then(HashSet::new));
    let (mut passed, mut has_candidate, mut inside_from, mut width) =
        (HashSet::new(), false, None, line.depth * INDENT);
    for index in (0..line.tokens.len()).rev() {
        width += line.width_of(index);
        if width > WIDTH {
            break;
        } else if !line.closes(index) {
            continue;
        }
        let is_empty = index.checked_sub(1).is_some_and(|before| line.opens(before));
        let is_outer = !is_empty && inside_from.is_none_or(|open| index < open);
        if is_outer && has_candidate {
            sets.push(passed.clone());
        }
        if line.closes_after_comma(index) {
            break;
        }
        let is_hidden = line.kind(index) == Kind::Close(Bracket::Optional);
        if is_outer && !is_hidden {
            (has_candidate, inside_from) = (true, line.opening(index));
        }
        if !is_outer || !is_hidden {
            passed.insert(index);
        }
    }
    sets
}

/// Prefers a bracket that is already there to optional parentheses, where that reads well.
fn settle(line: &Line, split: Split, skipped: &HashSet<usize>, parenthesise: bool) -> Option<Split> {
    if parenthesise
        || line.kind(split.close) != Kind::Close(Bracket::Optional)
        || !can_do_without_parentheses(&split.body)
    {
        return Some(split);
    }
    let skipped: HashSet<usize> = skipped.iter().copied().chain([split.close]).collect();
    let inner = match last_bracket(line, &skipped) {
        Some(inner) if !reads_better(&inner, &split) => return Some(split),
        Some(inner) => settle(line, inner, &skipped, parenthesise),
        None => None,
    };
    inner.or_else(|| (split.body.fits() || split.body.tokens.len() > 1).then_some(split))
}

fn can_do_without_parentheses(body: &Line) -> bool {
    let last = body.tokens.len().saturating_sub(1);
    match body.main_joints() {
        None => true,
        Some((_, places)) if places.len() > 1 => false,
        Some((Joint::Dot, _)) => true,
        Some(_) if body.opens(0) && !body.closes(1) && rest_after_first_bracket_fits(body) => true,
        Some(_) => {
            let ends_well = matches!(body.kind(last), Kind::Close(bracket) if bracket != Bracket::Index);
            let open = body.opening(last).filter(|open| ends_well && open + 1 < last);
            open.is_some_and(|open| (0..open).any(|index| body.opens(index)) || body.part(0..open + 1).fits())
        }
    }
}

fn rest_after_first_bracket_fits(body: &Line) -> bool {
    let end = body.tokens.len();
    let Some(close) = (0..end).find(|index| body.closes(*index) && body.opening(*index) == Some(0)) else {
        return false;
    };
    let next_open = (close..end).find(|index| body.opens(*index));
    body.part(close..next_open.map_or(end, |open| open + 1)).fits()
}

/// In an assignment whose target has brackets, the break should not fall inside the target.
fn reads_better(inner: &Split, parenthesised: &Split) -> bool {
    let head = &parenthesised.head;
    let last = head.tokens.len().saturating_sub(1);
    let follows_equals = head.kind(last.saturating_sub(1)) == Kind::Equals;
    if !follows_equals || !(0..last).any(|index| head.opens(index)) || head.width() >= WIDTH || head.has_kept_comma() {
        return true;
    }
    let equals = inner.head.tokens.iter().rposition(|token| token.kind == Kind::Equals);
    let closes_later = (equals.unwrap_or(0)..inner.head.tokens.len()).any(|index| inner.head.closes(index));
    closes_later || equals.is_some() && inner.head.fits()
}
