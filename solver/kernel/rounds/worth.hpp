// What one more pool would save, given what all the others decide.
#pragma once

#include "decisions.hpp"

namespace pooltree::rounds {

// What an undecided sample will cost in later rounds, if it is then positive with chance m:
// min(1, flat + per_bit h(m) + per_positive m). With one round left, that is always 1.
// The samples are not independent, so each bit of a pool's own result is worth `per_result`
// besides.
struct Outlook {
  double flat = 1, per_bit = 0, per_positive = 0, per_result = 0;

  // From the shares of outcomes in which it is undecided and positive, or undecided and negative.
  double cost(double positive, double negative) const {
    const double open = positive + negative;
    if (flat >= 1 || open <= 0) return open;
    double bits = 0;
    for (double share : {positive, negative})
      if (share > 0) bits += share * log2_of(open / share);
    return std::min(open, flat * open + per_bit * bits + per_positive * positive);
  }
};

class Worth {
 public:
  Worth(const Decisions& decisions, int samples, Outlook outlook)
      : decisions_(decisions), samples_(samples), outlook_(outlook) {}

  // To be called whenever the decisions have been updated.
  void weigh() {
    weights_.assign(samples_, 1);
    unit_ = 1, inferred_weight_ = 1;
    if (outlook_.flat >= 1) return;
    open_.assign(samples_, {});
    for (int c = 0; c < decisions_.chunks(); ++c)
      for (int i = 0; i < samples_; ++i) open_[i].add(decisions_.chunk(c)[i], ~Bits{});
    // A pool clears a sample about half of the time, so the cost's slope is taken over that range.
    unit_ = 1.0 / kLevels, inferred_weight_ = kLevels * 5 / 4;
    for (int i = 0; i < samples_; ++i) {
      const double half = 0.5 * open_[i].negative;
      const double saved =
          outlook_.cost(open_[i].positive, 2 * half) - outlook_.cost(open_[i].positive, half);
      weights_[i] = half ? static_cast<int>(kLevels * saved / half + 0.5) : 0;
    }
  }

  // The tests that the pool saves. Every inference is followed through.
  double exactly(const Pool& pool) const {
    std::vector<char> is_member(samples_), is_touched(decisions_.sets());
    Pool touched, reached = pool;
    for (int sample : pool) is_member[sample] = true;
    std::vector<char> is_reached = is_member;
    for (int sample : decisions_.infers() ? pool : Pool{})
      for (int index : decisions_.sets_of(sample))
        if (!std::exchange(is_touched[index], true)) {
          touched.push_back(index);
          for (int other : decisions_.set(index))
            if (!std::exchange(is_reached[other], true)) reached.push_back(other);
        }

    std::vector<Count> decided(samples_);
    std::vector<Bits> alone(decisions_.sets());
    int positives = 0;
    for (int c = 0; c < decisions_.chunks(); ++c) {
      const Status* status = decisions_.chunk(c);
      Tally positive, uncleared;
      for (int sample : pool)
        positive.add(status[sample].positive), uncleared.add(status[sample].uncleared);
      positives += positive.one.count();
      for (int index : touched) {
        Tally left;
        for (int other : decisions_.set(index))
          if (!is_member[other]) left.add(status[other].uncleared);
        alone[index] = ~positive.one & ~left.two;
      }
      const bool may_infer = decisions_.infers() || pool.size() == 1;
      for (int sample : reached) {
        Bits now;
        if (is_member[sample]) {
          now = may_infer ? ~(positive.one & uncleared.two) : ~positive.one;
        } else {
          for (int index : decisions_.sets_of(sample)) now |= alone[index];
        }
        if (outlook_.flat >= 1)
          decided[sample].negative += (now & status[sample].undecided).count();
        else
          decided[sample].add(status[sample], now);
      }
    }

    double saved = 0;
    for (int sample : reached) {
      const double positive = decided[sample].positive, negative = decided[sample].negative;
      if (outlook_.flat >= 1) {
        saved += negative;
      } else if (positive + negative > 0) {
        const Count& open = open_[sample];
        saved += outlook_.cost(open.positive, open.negative) -
                 outlook_.cost(std::max(0.0, open.positive - positive),
                               std::max(0.0, open.negative - negative));
      }
    }
    return saved / (decisions_.chunks() * Bits::kSize) + information(positives);
  }

  // What adding each of the `others` would gain, and dropping each member; by sample.
  //
  // One pass gives them all, as it takes the members' savings to add up in each outcome. That
  // misses only an inference that needs two of them cleared at once.
  std::vector<double> changes(const Pool& pool, const Pool& others) const {
    const int chunks = decisions_.chunks();
    std::vector<std::int64_t> gains(samples_);
    std::vector<int> flips(samples_);  // how many more outcomes would make the pool positive
    int positives = 0;
    const int inferred = decisions_.infers() ? inferred_weight_ : 0;
    for (int c = 0; c < chunks; ++c) {
      const Status* status = decisions_.chunk(c);
      Tally positive, uncleared;
      Bits hidden;
      Counter saved;  // in each outcome, were the pool negative
      for (int sample : pool) {
        const Status& s = status[sample];
        positive.add(s.positive), uncleared.add(s.uncleared);
        hidden |= s.undecided & s.positive;
        saved.add(s.undecided & ~s.positive, weights_[sample]);
        saved.add(s.masking, inferred);
      }
      const Bits negative = ~positive.one, infers_one = hidden & ~uncleared.two;
      positives += positive.one.count();
      for (int sample : pool) {
        const Status& s = status[sample];
        flips[sample] -= (s.positive & ~positive.two).count();
        const Bits is_in_the_way =
            s.uncleared & uncleared.two & ~uncleared.three & hidden & ~s.positive;
        gains[sample] += saved.sum_over(s.positive & ~positive.two) -
                         weights_[sample] * (negative & s.undecided).count() +
                         inferred * (is_in_the_way.count() - (negative & s.masking).count() -
                                     (infers_one & s.undecided & s.positive).count());
      }
      for (int sample : others) {
        const Status& s = status[sample];
        const Bits spoilt = negative & s.positive;
        flips[sample] += spoilt.count();
        const Bits won = (negative & s.masking) | (~uncleared.one & s.undecided & s.positive);
        gains[sample] += weights_[sample] * (negative & s.undecided & ~s.positive).count() +
                         inferred * (won.count() - (infers_one & s.uncleared).count()) -
                         saved.sum_over(spoilt);
      }
    }
    std::vector<double> tests;
    const double now = information(positives);
    for (int i = 0; i < samples_; ++i)
      tests.push_back(unit_ * gains[i] / (chunks * Bits::kSize) +
                      information(positives + flips[i]) - now);
    return tests;
  }

 private:
  using Status = Decisions::Status;
  static constexpr int kLevels = 32;  // of a weight, for one whole test

  // Of the outcomes in which a sample is undecided.
  struct Count {
    int positive = 0, negative = 0;

    void add(const Status& status, const Bits& among) {
      const Bits undecided = status.undecided & among;
      positive += (undecided & status.positive).count();
      negative += (undecided & ~status.positive).count();
    }
  };

  double information(int positives) const {
    const double f = 1.0 * positives / (decisions_.chunks() * Bits::kSize);
    if (outlook_.per_result == 0 || f <= 0 || f >= 1) return 0;
    return -outlook_.per_result * (f * log2_of(f) + (1 - f) * log2_of(1 - f));
  }

  const Decisions& decisions_;
  const int samples_;
  const Outlook outlook_;
  std::vector<Count> open_;
  std::vector<int> weights_;  // of clearing each sample, in units
  int inferred_weight_ = 1;
  double unit_ = 1;
};

}  // namespace pooltree::rounds
