//! The subject: an optimal feedback controller of the cursor (Hsieh et al. 2019, eqs. 29 to 31).

use super::setup::{DAMPING, Point, STEP};

/// The two axes are independent and alike, so one gain serves both.
#[derive(Clone, Copy)]
pub(super) struct Subject {
    /// L, on position and on velocity.
    gain: [f64; 2],
}

impl Subject {
    /// Iterates the Riccati equation P = Q + A'PA − A'PB·L, with L = (w_u + B'PB)⁻¹·B'PA, to its
    /// fixed point.
    pub fn new(velocity_cost: f64, effort_cost: f64) -> Self {
        let mut dd = 1.0;
        let mut dv = 0.0;
        let mut vv = velocity_cost;
        let mut gain = [0.0; 2];
        for _ in 0..1_000_000 {
            let cross = STEP * dv + DAMPING * vv;
            let scale = effort_cost + vv;
            let mixed = STEP * dd + DAMPING * dv;
            let before = dd;
            gain = [dv / scale, cross / scale];
            vv = velocity_cost + STEP * mixed + DAMPING * cross - cross * gain[1];
            (dd, dv) = (1.0 + dd - dv * gain[0], mixed - dv * gain[1]);
            if (dd - before).abs() <= 1e-14 * dd {
                break;
            }
        }
        Self { gain }
    }

    /// The next velocity that the subject means, α·v − L·(x − x*), on seeing the cursor.
    pub fn intend(&self, position: Point, velocity: Point, target: Point) -> Point {
        [0, 1].map(|i| {
            (DAMPING - self.gain[1]) * velocity[i] + self.gain[0] * (target[i] - position[i])
        })
    }

    /// The greatest speed of a reach over `distance`, if the cursor did just what was meant.
    pub fn peak_speed(&self, distance: f64) -> f64 {
        let mut position = [0.0; 2];
        let mut velocity = [0.0; 2];
        let mut peak = 0.0;
        for _ in 0..(10.0 / STEP) as usize {
            let next = self.intend(position, velocity, [distance, 0.0]);
            position[0] += STEP * velocity[0];
            (velocity, peak) = (next, next[0].max(peak));
        }
        peak
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_nearby_gain_costs_less() {
        let velocity_cost = 0.02;
        let effort_cost = 0.3;
        let cost = |[on_position, on_velocity]: [f64; 2]| {
            let mut d = 1.0;
            let mut v = 0.5;
            let mut total = 0.0;
            for _ in 0..5000 {
                let u = -on_position * d - on_velocity * v;
                total += d * d + velocity_cost * v * v + effort_cost * u * u;
                (d, v) = (d + STEP * v, DAMPING * v + u);
            }
            total
        };
        let [a, b] = Subject::new(velocity_cost, effort_cost).gain;
        for other in [[a * 1.001, b], [a * 0.999, b], [a, b * 1.001], [a, b * 0.999]] {
            assert!(cost(other) > cost([a, b]));
        }
    }
}
