//! Which counts each observation depends on.

use crate::Result;
use crate::error::ensure;

/// The plain, seasonal and periodic forms (equation 1 and section 5) in one description.
#[derive(Debug, Clone)]
pub struct Dependence {
    orders: Vec<usize>,
    stride: usize,
}

impl Dependence {
    /// Time `t` depends on the counts at `t, t - stride, ...`, going back `orders[t % len]` times.
    pub fn new(orders: Vec<usize>, stride: usize) -> Result<Self> {
        ensure(!orders.is_empty() && stride > 0, || {
            "the process needs an order and a positive period".into()
        })?;
        Ok(Self { orders, stride })
    }

    fn order(&self, time: usize) -> usize {
        self.orders[time % self.orders.len()]
    }

    pub(super) fn largest_order(&self) -> usize {
        self.orders.iter().copied().max().unwrap_or(0)
    }

    /// The furthest that any window looks back.
    pub(super) fn reach(&self) -> usize {
        self.largest_order() * self.stride
    }

    /// The times whose counts the observation at `time` depends on.
    pub(super) fn window(&self, time: usize) -> impl Iterator<Item = usize> {
        (0..=self.order(time)).map_while(move |lag| time.checked_sub(lag * self.stride))
    }
}

/// The windows of a series of known length, arranged so that sums over them take linear time.
#[derive(Debug, Clone)]
pub(super) struct Windows {
    stride: usize,
    colours: usize,
    orders: Vec<usize>,
    /// For each time, where in a running sum padded by `stride` zeros its window begins.
    starts: Vec<usize>,
}

impl Windows {
    pub(super) fn new(dependence: &Dependence, length: usize) -> Self {
        let stride = dependence.stride.min(length.max(1));
        let orders: Vec<_> = (0..length)
            .map(|time| dependence.order(time).min(time / stride))
            .collect();
        Self {
            stride,
            colours: orders.iter().max().map_or(1, |order| order + 1),
            starts: orders
                .iter()
                .enumerate()
                .map(|(time, order)| time - order * stride)
                .collect(),
            orders,
        }
    }

    /// Scratch space for [`sum`](Self::sum) and [`spread`](Self::spread).
    pub(super) fn scratch(&self) -> Vec<f64> {
        vec![0.0; self.starts.len() + self.stride]
    }

    /// `out[t] = base + the sum of counts over t's window`.
    pub(super) fn sum(&self, base: f64, counts: &[f64], scratch: &mut [f64], out: &mut [f64]) {
        scratch[..self.stride].fill(0.0);
        if self.stride == 1 {
            // The same as below, but with the total in a register.
            let mut total = 0.0;
            for (sum, count) in scratch[1..].iter_mut().zip(counts) {
                total += count;
                *sum = total;
            }
        } else {
            for (time, count) in counts.iter().enumerate() {
                scratch[time + self.stride] = scratch[time] + count;
            }
        }
        for ((out, end), &start) in out
            .iter_mut()
            .zip(&scratch[self.stride..])
            .zip(&self.starts)
        {
            *out = base + (end - scratch[start]);
        }
    }

    /// The transpose of [`sum`](Self::sum): `out[s]` totals `values` over the windows that hold `s`.
    pub(super) fn spread(&self, values: &[f64], scratch: &mut [f64], out: &mut [f64]) {
        let changes = &mut scratch[..values.len() + self.stride];
        changes[self.stride..].copy_from_slice(values);
        for (value, &start) in values.iter().zip(&self.starts) {
            changes[start] -= value;
        }
        if self.stride == 1 {
            let mut total = 0.0;
            for (out, change) in out.iter_mut().zip(&changes[1..]).rev() {
                total += change;
                *out = total;
            }
        } else {
            for site in (0..out.len()).rev() {
                out[site] =
                    changes[site + self.stride] + out.get(site + self.stride).unwrap_or(&0.0);
            }
        }
    }

    /// The number of classes into which [`for_each_site`](Self::for_each_site) divides the times.
    pub(super) fn colours(&self) -> usize {
        self.colours
    }

    /// Visits times of which no two share a window, so that their counts are independent given the rest.
    #[inline]
    pub(super) fn for_each_site(&self, colour: usize, mut visit: impl FnMut(usize)) {
        let (length, mut first) = (self.orders.len(), colour * self.stride);
        while first < length {
            for site in first..length.min(first + self.stride) {
                visit(site);
            }
            first += self.colours * self.stride;
        }
    }

    /// Calls `visit` with each time whose window holds `site`.
    #[inline]
    pub(super) fn for_each_dependent(&self, site: usize, mut visit: impl FnMut(usize)) {
        let mut time = site;
        for lag in 0..self.colours {
            match self.orders.get(time) {
                Some(&order) if lag <= order => visit(time),
                Some(_) => {}
                None => break,
            }
            time += self.stride;
        }
    }
}
