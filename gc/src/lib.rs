//! Internal to `skink`.
