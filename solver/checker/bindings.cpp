// The Python face of the compiled checker; pooltree/certificates/_checker.pyi describes it.
#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "proof.hpp"

namespace nb = nanobind;
using namespace pooltree::checker;

namespace {

using Listed = std::tuple<Mask, std::vector<Mask>, std::vector<int>>;

void require(bool holds) {
  if (!holds) throw std::invalid_argument("checker.py has not read this proof");
}

void construct(Proof* proof, std::vector<Weight> yes, std::vector<Weight> no,
               std::vector<int> kinds, int max_pool, bool confirms, Mask risky,
               const std::vector<std::pair<Listed, std::optional<Listed>>>& listed) {
  const std::size_t size = yes.size();
  require(size >= 1 && size <= 16 && no.size() == size && kinds.size() == size && max_pool >= 1 &&
          max_pool <= 16);
  for (std::size_t i = 0; i < size; ++i)
    require(yes[i] >= 0 && no[i] >= 0 && yes[i] <= kOne - no[i]);
  const auto state = [&](const Listed& parts) {
    const auto& [undecided, clauses, counts] = parts;
    require(undecided >> size == 0 && (counts.empty() || counts.size() == size + 1));
    for (Mask clause : clauses) require(!(clause & ~undecided) && std::popcount(clause) > 1);
    return State{undecided, clauses, counts};
  };
  std::vector<Entry> entries;
  for (const auto& [own, twin] : listed)
    entries.push_back({state(own), twin ? std::optional(state(*twin)) : std::nullopt});
  new (proof) Proof({yes, no, kinds, max_pool, confirms, risky}, std::move(entries));
}

}  // namespace

NB_MODULE(_checker, module) {
  module.attr("ONE") = kOne;
  nb::class_<Proof>(module, "Proof")
      .def("__init__", &construct)
      .def("work", &Proof::work, nb::call_guard<nb::gil_scoped_release>())
      .def("stop", &Proof::stop)
      .def("taken", &Proof::taken)
      .def("root", &Proof::root);
}
