//! Builds the HTML page. All text passes through [`escape`] here, so that a user's text cannot be
//! read as markup.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use mas_gp_core::support::{Error, Result};
use plotters::style::RGBColor;
use serde_json::{Map, Value, json};

use super::chart::{self, FULL_WIDTH, Figure, Series, View, palette};
use crate::design::files::text;

/// Marks a file as one of our reports.
const GENERATOR: &str = r#"<meta name="generator" content="mas_gp"#;
const SUBJECT: &str = r#"<meta name="subject" content="#;
/// A longer table starts folded.
const MAX_OPEN_ROWS: usize = 12;

/// What a page is about. It replaces only a page about the same.
pub enum Subject {
    /// The run whose bag is in the page's folder, wherever that is moved.
    OwnRun,
    /// With the identity of its bag.
    OtherRun(String),
    MonteCarlo,
    Identification,
}

impl Subject {
    fn tag(&self) -> String {
        let name = match self {
            Self::OwnRun => "run",
            Self::OtherRun(identity) => &format!("run {identity}"),
            Self::MonteCarlo => "montecarlo",
            Self::Identification => "identify",
        };
        format!(r#"{SUBJECT}"{name}">"#)
    }

    /// What the file is, if a page about this must not replace it.
    fn obstacle(&self, path: &Path) -> Option<&'static str> {
        let mut start = Vec::new();
        let is_read = path.is_file()
            && File::open(path).and_then(|file| file.take(512).read_to_end(&mut start)).is_ok();
        let start = String::from_utf8_lossy(&start);
        // Earlier releases named no subject.
        let is_older_own = matches!(self, Self::OwnRun) && !start.contains(SUBJECT);
        if !path.exists() || is_read && start.is_empty() {
            None
        } else if !start.contains(GENERATOR) {
            Some("no report of mas_gp")
        } else if start.contains(&self.tag()) || is_older_own {
            None
        } else {
            Some("the report of another run, study or identification")
        }
    }
}

/// One way of showing the animation.
pub struct Stage {
    /// `flat` or `space`: which script draws it.
    pub kind: &'static str,
    pub series: Vec<Series>,
    /// What else that script needs of each agent.
    pub cast: Value,
}

/// A page, filled from top to bottom.
#[derive(Default)]
pub struct Page {
    title: String,
    subtitle: String,
    navigation: String,
    tiles: String,
    body: String,
    /// The current section's heading, until the section gets its first content.
    heading: Option<&'static str>,
    /// By figure: its series, as JSON.
    series: Vec<String>,
    /// Passed to the page's script.
    settings: Map<String, Value>,
}

impl Page {
    pub fn new(title: &str, facts: &[String]) -> Self {
        Self { title: escape(title), subtitle: escape(&facts.join(" · ")), ..Self::default() }
    }

    /// Adds a key number to those at the top of the page.
    pub fn tile(&mut self, name: &str, value: &str, unit: &str, meaning: &str) {
        let (value, meaning) = (escape(value), escape(meaning));
        self.tiles +=
            &format!("<div><dt>{name}</dt><dd><b>{value}</b> {unit}</dd><dd>{meaning}</dd></div>");
    }

    pub fn warnings(&mut self, warnings: &[String]) {
        if !warnings.is_empty() {
            let items: String =
                warnings.iter().map(|text| format!("<li>{}</li>", sentence(text))).collect();
            self.add(&format!(r#"<aside id="warnings"><h2>Warnings</h2><ul>{items}</ul></aside>"#));
        }
    }

    /// Starts a section. An empty section is left out.
    pub fn section(&mut self, heading: &'static str) {
        self.heading = Some(heading);
    }

    /// Adds buttons that each highlight one colour in all figures.
    pub fn highlights(&mut self, choices: impl Iterator<Item = (String, RGBColor)>) {
        let choices =
            choices.map(|(name, colour)| json!({ "name": name, "colour": palette::hex(colour) }));
        self.settings.insert("highlights".into(), choices.collect());
    }

    /// A figure without data is left out.
    pub fn figure(&mut self, figure: Figure) -> Result<()> {
        if !figure.is_empty() {
            self.add_figure(&figure, "")?;
            self.add_series(figure.id, &figure.into_series())?;
        }
        Ok(())
    }

    /// Adds the animation: the script plays the first stage over `backdrop`, and offers the second.
    pub fn animation(&mut self, backdrop: &Figure, stages: &[Stage]) -> Result<()> {
        if backdrop.is_empty() {
            return Ok(());
        }
        let view = self.add_figure(backdrop, include_str!("player.html"))?;
        let mut described = Vec::new();
        for Stage { kind, series, cast } in stages {
            let key = format!("{}-{kind}", backdrop.id);
            self.add_series(&key, series)?;
            described.push(json!({ "kind": kind, "key": key, "cast": cast }));
        }
        let animation = json!({ "id": backdrop.id, "view": view, "stages": described });
        self.settings.insert("animation".into(), animation);
        Ok(())
    }

    fn add_series(&mut self, key: &str, series: &[Series]) -> Result<()> {
        let series = serde_json::to_string(series).map_err(Error::run)?;
        self.series.push(format!(r#""{key}":{series}"#));
        Ok(())
    }

    fn add_figure(&mut self, figure: &Figure, controls: &str) -> Result<View> {
        let (svg, view) = chart::draw(figure)?;
        self.add(&format!(
            include_str!("figure.html"),
            id = figure.id,
            class = if figure.width == FULL_WIDTH { "full" } else { "half" },
            title = figure.title,
            svg = svg,
            controls = controls,
            caption = escape(&figure.caption),
        ));
        Ok(view)
    }

    pub fn table(&mut self, id: &str, title: &str, head: &[&str], rows: &[Vec<String>]) {
        let cell = |tag: &str, text: &str| format!("<{tag}>{}</{tag}>", escape(text));
        let head: String = head.iter().map(|text| cell("th", text)).collect();
        let row = |row: &Vec<String>| {
            format!("<tr>{}</tr>", row.iter().map(|text| cell("td", text)).collect::<String>())
        };
        let body: String = rows.iter().map(row).collect();
        let table = format!("<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>");
        self.fold(id, title, rows.len() <= MAX_OPEN_ROWS, &table);
    }

    pub fn scenario(&mut self, yaml: &str) {
        let html = format!("<pre>{}</pre>", escape(yaml));
        self.fold("scenario", "The scenario as run", false, &html);
    }

    fn fold(&mut self, id: &str, title: &str, is_open: bool, html: &str) {
        let (open, title) = (if is_open { " open" } else { "" }, escape(title));
        self.add(&format!(
            r#"<details id="{id}"{open}><summary>{title}</summary><div>{html}</div></details>"#
        ));
    }

    fn add(&mut self, html: &str) {
        if let Some(heading) = self.heading.take() {
            let id = format!("section-{}", heading.to_lowercase().replace(' ', "-"));
            self.navigation += &format!(r##"<a href="#{id}">{heading}</a>"##);
            self.body += &format!(r#"<h2 id="{id}">{heading}</h2>"#);
        }
        self.body += html;
        self.body.push('\n');
    }

    /// Writes `report.html`, unless a file of that name is about something else.
    pub fn save_in(mut self, folder: &Path, subject: &Subject) -> Result<PathBuf> {
        let path = &folder.join("report.html");
        if let Some(other) = subject.obstacle(path) {
            let cause = format!(
                "this file is {other}, and stays as it is; move it, or name another folder with --out"
            );
            return Err(Error::file(path, cause));
        }
        if !self.tiles.is_empty() {
            self.body.insert_str(0, &format!("<dl class=\"tiles\">{}</dl>\n", self.tiles));
        }
        let data = format!(
            r#"{{"settings":{},"series":{{{}}}}}"#,
            Value::Object(self.settings),
            self.series.join(",")
        );
        let html = format!(
            include_str!("page.html"),
            generator = GENERATOR,
            subject = subject.tag(),
            version = env!("CARGO_PKG_VERSION"),
            title = self.title,
            subtitle = self.subtitle,
            navigation = self.navigation,
            body = self.body,
            style = include_str!("page.css"),
            // Escaped, so that no text in the data can close the <script> element.
            data = data.replace('<', r"\u003c"),
            script = concat!(
                include_str!("page.js"),
                include_str!("drawing.js"),
                include_str!("flat_view.js"),
                include_str!("camera.js"),
                include_str!("space_view.js"),
                include_str!("player.js")
            ),
        );
        text::replace(path, &html)
            .map(|()| path.clone())
            .map_err(|error| Error::run(format!("{} cannot be written: {error}", path.display())))
    }
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Turns a terminal message into an HTML sentence, with text in backquotes set as code.
fn sentence(text: &str) -> String {
    let starts_with_word =
        text.split([' ', ',']).next().is_some_and(|word| word.chars().all(char::is_alphabetic));
    let mut text = format!("{text}.");
    if let Some(initial) = text.get_mut(..1).filter(|_| starts_with_word) {
        initial.make_ascii_uppercase();
    }
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => escape(part),
        _ => format!("<code>{}</code>", escape(part)),
    };
    text.split('`').enumerate().map(part).collect()
}
