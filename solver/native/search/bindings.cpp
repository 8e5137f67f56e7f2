// The Python face of the kernel; pooltree/exact/_kernel.pyi describes it.
#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "search/search.hpp"

namespace nb = nanobind;
using namespace pooltree;

NB_MODULE(MODULE_NAME, module) {
  using Unlocked = nb::call_guard<nb::gil_scoped_release>;

  module.attr("MAX_COUNT") = kMaxCount;
  module.attr("MAX_CLAUSES") = kMaxClauses;
  module.attr("MAX_TARIFFS") = kMaxTariffs;
  module.attr("HAS_AVX2") = has_avx2();

  nb::class_<Rules>(module, "Rules")
      .def(nb::init<>())
      .def_rw("huffman", &Rules::huffman)
      .def_rw("entropy", &Rules::entropy)
      .def_rw("minimal", &Rules::minimal)
      .def_rw("depth", &Rules::depth)
      .def_rw("ranks", &Rules::ranks)
      .def_rw("tilt", &Rules::tilt)
      .def_rw("alone", &Rules::alone)
      .def_rw("overdue", &Rules::overdue)
      .def_rw("budget", &Rules::budget)
      .def_rw("drop_decided", &Rules::drop_decided)
      .def_rw("rename_ties", &Rules::rename_ties)
      .def_rw("orbits", &Rules::orbits)
      .def_rw("dive", &Rules::dive)
      .def_rw("tariffs", &Rules::tariffs)
      .def_rw("length", &Rules::length)
      .def_rw("waste", &Rules::waste)
      .def_rw("spent_twins", &Rules::spent_twins);

  nb::class_<Tariff>(module, "Tariff")
      .def(nb::init<double, double, std::vector<double>, std::vector<double>>());

  nb::class_<Instance>(module, "Instance")
      .def(nb::init<>())
      .def_rw("odds", &Instance::odds)
      .def_rw("kinds", &Instance::kinds)
      .def_rw("weights", &Instance::weights)
      .def_rw("parts", &Instance::parts)
      .def_rw("cleared", &Instance::cleared)
      .def_rw("found", &Instance::found)
      .def_rw("clauses", &Instance::clauses)
      .def_rw("possible", &Instance::possible)
      .def_rw("max_pool", &Instance::max_pool)
      .def_rw("prices", &Instance::prices)
      .def_rw("pads", &Instance::pads)
      .def_rw("tariffs", &Instance::tariffs)
      .def_rw("sets_aside", &Instance::sets_aside)
      .def_rw("rates_first_pools", &Instance::rates_first_pools)
      .def_rw("spare_tests", &Instance::spare_tests)
      .def_rw("pooled_uses", &Instance::pooled_uses)
      .def_rw("confirm_positives", &Instance::confirm_positives)
      .def_rw("kits", &Instance::kits)
      .def_rw("overrun_price", &Instance::overrun_price)
      .def_rw("rules", &Instance::rules);

  nb::class_<Search>(module, "Search")
      .def(nb::init<Instance, int, std::size_t, std::uint64_t>())
      .def("wait", &Search::wait, Unlocked())
      .def("stop", &Search::stop, Unlocked())
      .def("tree", &Search::tree, Unlocked())
      .def("ratings", &Search::ratings, Unlocked())
      .def("options", &Search::options, Unlocked())
      .def("proof", &Search::proof, Unlocked())
      .def_prop_ro("floor", &Search::floor)
      .def_prop_ro("lower", &Search::lower)
      .def_prop_ro("upper", &Search::upper)
      .def_prop_ro("opened", &Search::opened)
      .def_prop_ro("is_out_of_work", &Search::is_out_of_work)
      .def_prop_ro("is_out_of_memory", &Search::is_out_of_memory)
      .def_prop_ro("times_full", &Search::times_full)
      .def_prop_ro("is_finished", &Search::is_finished);
}
