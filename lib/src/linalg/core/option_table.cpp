#include "core/option_table.hpp"

#include <algorithm>
#include <cstring>

#include "core/hash.hpp"

namespace tricycle::detail {

void OptionTable::add(std::string name, double& field, std::string rule, bool (*allowed)(double),
                      std::string help) {
  note(field);
  entries_.push_back({{std::move(name), std::move(rule), exact_text(field), std::move(help)},
                      [&field, allowed](std::string_view text) {
                        const std::optional<double> value = parse_real(text);
                        if (!value || !allowed(*value)) return false;
                        field = *value;
                        return true;
                      }});
}

void OptionTable::add(std::string name, int& field, int least, int most, std::string help) {
  note(field);
  entries_.push_back({{std::move(name), concat("an integer from ", least, " to ", most),
                       concat(field), std::move(help)},
                      [&field, least, most](std::string_view text) {
                        // Modelling tools often write a whole number as 100.0 or 1e3.
                        const std::optional<double> value = parse_real(text);
                        if (!value || *value != std::floor(*value)) return false;
                        if (*value < least || *value > most) return false;
                        field = static_cast<int>(*value);
                        return true;
                      }});
}

void OptionTable::add(std::string name, std::string& field, std::string help) {
  entries_.push_back(
      {{std::move(name), "text", field, std::move(help)}, [&field](std::string_view text) {
         field = text;
         return true;
       }});
}

std::string OptionTable::canonical(std::string_view word) {
  std::string result = lowercase(word);
  if (result == "true" || result == "on" || result == "1") return "yes";
  if (result == "false" || result == "off" || result == "0") return "no";
  return result;
}

void OptionTable::set(std::string_view name, std::string_view value) const {
  std::string key(name);
  std::ranges::replace(key, '-', '_');
  std::vector<std::string> names;
  for (const auto& [description, assign] : entries_) {
    names.push_back(description.name);
    if (description.name != key) continue;
    if (assign(value)) return;
    throw InputError(concat("option ", name, " is '", value, "' but must be ", description.rule));
  }
  throw InputError(
      concat("unknown option '", name, "'; did you mean '", nearest_word(key, names), "'?"));
}

void OptionTable::require_valid_and_same(const Communicator& comm) const {
  std::vector<Index> hashes;
  for (const Entry& entry : entries_) {
    const auto hash = static_cast<Index>(std::hash<std::string>()(entry.description.value) >> 1);
    hashes.insert(hashes.end(), {hash, -hash});
  }
  comm.reduce<Index>(hashes, Op::max);
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    const auto& [description, assign] = entries_[i];
    if (hashes[2 * i] != -hashes[2 * i + 1]) {
      throw InputError(concat("option ", description.name, " differs between ranks"));
    }
    if (!assign(description.value)) set(description.name, description.value);
  }
}

std::uint64_t OptionTable::hash(const void* bound, const void* other) const {
  std::uint64_t hash = 0;
  for (const std::span<const std::byte> field : fields_) {
    const std::ptrdiff_t offset = field.data() - static_cast<const std::byte*>(bound);
    std::uint64_t bits = 0;
    std::memcpy(&bits, static_cast<const std::byte*>(other) + offset, field.size());
    hash = scramble(hash ^ bits) + 1;
  }
  return hash;
}

std::vector<OptionDescription> OptionTable::describe() const {
  std::vector<OptionDescription> descriptions;
  descriptions.reserve(entries_.size());
  for (const Entry& entry : entries_) descriptions.push_back(entry.description);
  return descriptions;
}

}  // namespace tricycle::detail
