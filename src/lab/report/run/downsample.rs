//! Keeps a run of any length in bounded memory, by halving the resolution whenever it is full.

use crate::lab::report::chart::Point;

/// A signal as the lowest and the highest point of each span of time, so that no peak is lost.
#[derive(Debug, Clone)]
pub struct Trace {
    max_spans: usize,
    /// In s.
    width: f64,
    origin: Option<f64>,
    spans: Vec<Span>,
}

#[derive(Debug, Clone, Copy)]
struct Span {
    index: u64,
    low: Point,
    high: Point,
}

impl Span {
    fn merge(&mut self, later: Self) {
        if later.low[1] < self.low[1] {
            self.low = later.low;
        }
        if later.high[1] >= self.high[1] {
            self.high = later.high;
        }
    }
}

impl Trace {
    /// A gap shorter than this, in s, does not break the line.
    const SHORTEST_GAP: f64 = 0.1;

    pub fn new(period: f64, max_spans: usize) -> Self {
        Self { max_spans, width: period, origin: None, spans: Vec::new() }
    }

    /// `time` is in s and must not decrease. A NaN value is skipped.
    pub fn add(&mut self, time: f64, value: f64) {
        if value.is_nan() {
            return;
        }
        let elapsed = time - *self.origin.get_or_insert(time);
        while elapsed / self.width >= self.max_spans as f64 {
            self.halve();
        }
        let index = (elapsed / self.width + 1e-6) as u64;
        let span = Span { index, low: [time, value], high: [time, value] };
        match self.spans.last_mut() {
            Some(last) if last.index == index => last.merge(span),
            _ => self.spans.push(span),
        }
    }

    fn halve(&mut self) {
        self.width *= 2.0;
        self.spans.iter_mut().for_each(|span| span.index /= 2);
        self.spans.dedup_by(|later, earlier| {
            let same = later.index == earlier.index;
            if same {
                earlier.merge(*later);
            }
            same
        });
    }

    /// In the order of time, with a NaN in each gap.
    pub fn points(&self) -> Vec<Point> {
        let mut points: Vec<Point> = Vec::new();
        let mut last_index = 0;
        for &Span { index, low, high } in &self.spans {
            let (first, second) = if low[0] <= high[0] { (low, high) } else { (high, low) };
            let empty_spans = (index - last_index).saturating_sub(1);
            if empty_spans as f64 * self.width > Self::SHORTEST_GAP {
                points.push([first[0], f64::NAN]);
            }
            points.push(first);
            if second != first {
                points.push(second);
            }
            last_index = index;
        }
        points
    }
}

/// Snapshots at even steps of time, and the newest one.
#[derive(Debug)]
pub struct Snapshots<T> {
    capacity: usize,
    /// In s.
    pub step: f64,
    kept: Vec<(f64, T)>,
    newest: Option<(f64, T)>,
}

impl<T> Snapshots<T> {
    pub fn new(period: f64, capacity: usize) -> Self {
        Self { capacity, step: period, kept: Vec::new(), newest: None }
    }

    pub fn add(&mut self, time: f64, snapshot: T) {
        if self.kept.len() >= self.capacity {
            self.step *= 2.0;
            self.kept = std::mem::take(&mut self.kept).into_iter().step_by(2).collect();
        }
        if self.kept.last().is_none_or(|(last, _)| time - last > 0.999 * self.step) {
            self.kept.push((time, snapshot));
            self.newest = None;
        } else {
            self.newest = Some((time, snapshot));
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &(f64, T)> + Clone {
        self.kept.iter().chain(&self.newest)
    }
}

/// The times of events, by row: all of them while they are few, then the first in each span.
#[derive(Debug)]
pub struct Raster {
    /// In s; zero while all events are kept.
    pub span: f64,
    pub rows: Vec<Vec<f64>>,
}

impl Raster {
    const CAPACITY: usize = 20_000;

    pub fn new(rows: usize) -> Self {
        Self { span: 0.0, rows: vec![Vec::new(); rows] }
    }

    pub fn add(&mut self, row: usize, time: f64) {
        let same_span =
            |span: f64, a: f64, b: f64| span > 0.0 && (a / span).floor() == (b / span).floor();
        if self.rows[row].last().is_some_and(|&last| same_span(self.span, last, time)) {
            return;
        }
        self.rows[row].push(time);
        while self.rows.iter().map(Vec::len).sum::<usize>() > Self::CAPACITY {
            self.span = (2.0 * self.span).max(0.01);
            for row in &mut self.rows {
                row.dedup_by(|later, earlier| same_span(self.span, *later, *earlier));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: u32 = 720_000;

    fn time(tick: u32) -> f64 {
        f64::from(tick) / 200.0
    }

    #[test]
    fn an_hour_keeps_the_peaks_of_single_ticks() {
        let mut trace = Trace::new(0.005, 512);
        for tick in 0..HOUR {
            let spike = [(1234, 9.0), (600_001, -7.0)]
                .iter()
                .find(|spike| spike.0 == tick)
                .map(|spike| spike.1);
            trace.add(time(tick), spike.unwrap_or(time(tick).sin()));
        }
        let points = trace.points();
        assert!((512..=1024).contains(&points.len()));
        assert!(points.is_sorted_by(|a, b| a[0] < b[0]));
        assert!(points.contains(&[time(1234), 9.0]) && points.contains(&[time(600_001), -7.0]));
    }

    #[test]
    fn a_gap_breaks_the_line_and_a_missed_tick_does_not() {
        let mut trace = Trace::new(0.005, 512);
        (0..400)
            .filter(|tick| *tick != 50 && !(200..300).contains(tick))
            .for_each(|tick| trace.add(time(tick), 1.0));
        let breaks: Vec<_> =
            trace.points().iter().filter(|point| point[1].is_nan()).map(|point| point[0]).collect();
        assert_eq!(breaks, [1.5]);
    }

    #[test]
    fn snapshots_stay_even_and_end_with_the_run() {
        let mut snapshots = Snapshots::new(0.005, 1000);
        (0..HOUR).for_each(|tick| snapshots.add(time(tick), tick));
        let ticks: Vec<_> = snapshots.iter().map(|snapshot| snapshot.1).collect();
        assert!((500..=1001).contains(&ticks.len()));
        assert_eq!(ticks.last(), Some(&(HOUR - 1)));
        assert!(ticks.windows(2).rev().skip(1).all(|pair| (pair[1] - pair[0]).abs_diff(1024) <= 2));
    }

    #[test]
    fn a_sparse_row_keeps_its_event_when_another_is_downsampled() {
        let mut raster = Raster::new(2);
        raster.add(1, 7.0);
        (0..HOUR).for_each(|tick| raster.add(0, time(tick)));
        assert!(raster.rows[0].len() <= Raster::CAPACITY);
        assert_eq!(raster.rows[1], [7.0]);
    }
}
