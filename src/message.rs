//! Diagnostics as users see them.

use std::fmt;
use std::path::PathBuf;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde_json::json;
use xpile_ir::{Diagnostic, FileId, Sources, Span};

/// How much a message matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// Worth knowing.
    Note,
    /// The translation is faithful, but something may surprise.
    Warning,
    /// There is no translation.
    Error,
}

/// A range in a source file. Lines and columns count from 1, columns in characters.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file, as it was named or found.
    pub path: PathBuf,
    /// The line and the column of the first character.
    pub start: (usize, usize),
    /// The line and the column just after the last character.
    pub end: (usize, usize),
}

/// An error, a warning or a note. It displays with its source lines, as the command line shows it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Message {
    /// How much it matters.
    pub severity: Severity,
    /// The cause, in one line.
    pub text: String,
    /// Where, unless it concerns no source.
    pub place: Option<Place>,
    /// What to do.
    pub help: Option<String>,
    plain: String,
    coloured: String,
}

impl Severity {
    fn level(self) -> Level<'static> {
        match self {
            Self::Note => Level::NOTE,
            Self::Warning => Level::WARNING,
            Self::Error => Level::ERROR,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

impl Message {
    pub(crate) fn unplaced(severity: Severity, text: impl Into<String>, help: Option<&str>) -> Self {
        Self::rendered(severity, text.into(), None, help.map(str::to_owned), Vec::new())
    }

    pub(crate) fn new(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        let severity = match diagnostic.severity {
            xpile_ir::Severity::Note => Severity::Note,
            xpile_ir::Severity::Warning => Severity::Warning,
            xpile_ir::Severity::Error => Severity::Error,
        };
        let (span, file) = (diagnostic.span, sources.file(diagnostic.span.file));
        let range = marked(span, sources);
        let place = Place { path: file.path.clone(), start: file.position(range.start), end: file.position(range.end) };
        let mut files: Vec<FileId> = vec![span.file];
        for (label, _) in &diagnostic.labels {
            files.extend((!files.contains(&label.file)).then_some(label.file));
        }
        let snippets = files.into_iter().map(|file| snippet(diagnostic, file, sources)).collect();
        Self::rendered(severity, diagnostic.message.clone(), Some(place), diagnostic.help.clone(), snippets)
    }

    fn rendered(
        severity: Severity,
        text: String,
        place: Option<Place>,
        help: Option<String>,
        marks: Vec<Marked>,
    ) -> Self {
        let advice = help.as_deref().map(|help| Level::HELP.message(help));
        let report = [Group::with_title(severity.level().primary_title(&text)).elements(marks).elements(advice)];
        let [plain, coloured] = [Renderer::plain(), Renderer::styled()].map(|renderer| renderer.render(&report));
        drop(report);
        Self { severity, text, place, help, plain, coloured }
    }

    pub(crate) fn coloured(&self) -> &str {
        &self.coloured
    }

    pub(crate) fn to_json(&self) -> serde_json::Value {
        let place = self.place.as_ref();
        json!({
            "severity": self.severity.name(),
            "message": self.text,
            "file": place.map(|place| place.path.to_string_lossy()),
            "line": place.map(|place| place.start.0),
            "column": place.map(|place| place.start.1),
            "end_line": place.map(|place| place.end.0),
            "end_column": place.map(|place| place.end.1),
            "help": self.help,
            "rendered": self.plain,
        })
    }
}

type Marked<'a> = Snippet<'a, annotate_snippets::Annotation<'a>>;

/// The part of a span that is underlined: its first line, inside the text and on character boundaries.
fn marked(span: Span, sources: &Sources) -> std::ops::Range<usize> {
    let text = &sources.file(span.file).text;
    let start = text.floor_char_boundary((span.start as usize).min(text.len().saturating_sub(1)));
    let line_end = text[start..].find('\n').map_or(text.len(), |length| start + length);
    start..text.floor_char_boundary((span.end as usize).clamp(start, line_end))
}

fn snippet<'a>(diagnostic: &'a Diagnostic, id: FileId, sources: &'a Sources) -> Marked<'a> {
    let file = sources.file(id);
    let mut marks: Vec<(Span, Option<&str>)> =
        diagnostic.labels.iter().map(|(span, text)| (*span, Some(text.as_str()))).collect();
    if !marks.iter().any(|(span, _)| *span == diagnostic.span) {
        marks.insert(0, (diagnostic.span, None));
    }
    let annotations = marks.into_iter().filter(|(span, _)| span.file == id).map(|(span, label)| {
        let kind = if span == diagnostic.span { AnnotationKind::Primary } else { AnnotationKind::Context };
        kind.span(marked(span, sources)).label(label)
    });
    Snippet::source(&*file.text).path(file.path.to_string_lossy()).annotations(annotations)
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.plain)
    }
}
