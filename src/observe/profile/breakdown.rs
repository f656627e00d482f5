//! A profile's samples, split one way: by site, by kind or by retainer.

use std::cmp::Reverse;

use hashbrown::HashMap;

use super::census::Kind;
use super::names::{ExpressionId, PlaceId};
use super::size::Size;
use super::{Profile, Share};
use crate::observe::chart::{Arrangement, Chart, Series};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum By {
    Site,
    Kind,
    Retainer,
}

impl By {
    pub const ALL: [Self; 3] = [Self::Site, Self::Kind, Self::Retainer];

    pub fn name(self) -> &'static str {
        match self {
            Self::Site => "site",
            Self::Kind => "kind",
            Self::Retainer => "retainer",
        }
    }
}

/// One site, kind or retainer, over the whole run.
pub(super) struct Band<'p> {
    pub name: &'p str,
    /// A site's source text, or what a retainer is.
    pub detail: &'p str,
    /// Only a site has one.
    pub place: Option<PlaceId>,
    /// In each snapshot.
    pub live: Vec<Size>,
}

impl Band<'_> {
    /// The most bytes that it ever had.
    pub fn height(&self) -> u64 {
        self.live.iter().map(|size| size.bytes).max().unwrap_or(0)
    }

    fn label(&self) -> String {
        if self.detail.is_empty() {
            self.name.into()
        } else {
            format!("{} · {}", self.name, self.detail.replace('`', ""))
        }
    }
}

impl Profile<'_> {
    /// The bands, largest at the peak first.
    pub(super) fn bands(&self, by: By) -> Vec<Band<'_>> {
        self.split(by, |expression| self.expressions[expression].place)
    }

    /// The same for people, to whom the pairs of a record are one site.
    pub(super) fn rows(&self, by: By) -> Vec<Band<'_>> {
        self.split(by, |expression| self.row_of(expression))
    }

    pub(super) fn row_of(&self, expression: ExpressionId) -> PlaceId {
        self.expressions[self.expressions[expression].record].place
    }

    fn split(&self, by: By, place_of: impl Fn(ExpressionId) -> PlaceId) -> Vec<Band<'_>> {
        let (mut bands, mut indices) = (Vec::new(), HashMap::new());
        for (moment, snapshot) in self.snapshots.iter().enumerate() {
            for share in &snapshot.shares {
                let (name, detail) = self.heading(share, place_of(share.expression), by);
                let index = *indices.entry(name).or_insert_with(|| {
                    let live = vec![Size::default(); self.snapshots.len()];
                    let place = (by == By::Site).then_some(place_of(share.expression));
                    bands.push(Band { name, detail, place, live });
                    bands.len() - 1
                });
                bands[index].live[moment] += share.size;
            }
        }
        bands.sort_by_key(|band| (Reverse(band.live[self.peak].bytes), band.name));
        bands
    }

    fn heading(&self, share: &Share, place: PlaceId, by: By) -> (&str, &str) {
        let (place, retainer) = (&self.places[place], &self.retainers[share.retainer]);
        match by {
            By::Site => (&place.name, &place.text),
            By::Kind => (self.kind_name(share.kind), ""),
            By::Retainer => (&retainer.name, &retainer.description),
        }
    }

    pub(super) fn kind_name(&self, kind: Kind) -> &'static str {
        match kind {
            Kind::Pair => "pair",
            Kind::Active if self.is_strict => "stack",
            Kind::Thunk | Kind::Active => "thunk",
            Kind::PartialApplication => "partial application",
            Kind::BigInteger => "big integer",
            Kind::Stack => "stack",
            Kind::Table => "memo table",
            Kind::Program => "program",
        }
    }

    /// At most `most` series: the bands that rise highest, then all others as one.
    pub(super) fn chart(&self, by: By, most: usize) -> Chart {
        let mut bands = self.rows(by);
        bands.sort_by_cached_key(|band| Reverse(band.height()));
        let peak = self.peak().size().bytes;
        let is_visible = |bytes| bytes > peak / 200;
        let visible = bands.partition_point(|band| is_visible(band.height()));
        let rest = bands.split_off(visible.min(if bands.len() <= most { most } else { most - 1 }));
        let series = |name, bands: &[Band]| {
            let bytes = |moment: usize| bands.iter().map(|band| band.live[moment].bytes).sum();
            let points = self.snapshots.iter().enumerate().map(|(it, at)| (at.step, bytes(it)));
            Series { name, points: points.collect() }
        };
        let own = bands.chunks(1).map(|band| series(band[0].label(), band));
        let others = Some(series("everything else".into(), &rest));
        let others = others.filter(|others| others.points.iter().any(|&(_, it)| is_visible(it)));
        Chart {
            title: format!("Live heap of {}, by {}", self.source.name, by.name()),
            arrangement: Arrangement::Stacked,
            series: own.chain(others).collect(),
        }
    }
}
