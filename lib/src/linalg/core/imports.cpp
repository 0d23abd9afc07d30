#include "core/imports.hpp"

#include <dlfcn.h>
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <vector>

#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

class LoadedObject {
 public:
  explicit LoadedObject(const dl_phdr_info& info)
      : base_(info.dlpi_addr), segments_(info.dlpi_phdr, info.dlpi_phnum) {}

  [[nodiscard]] bool holds(const void* address) const {
    return std::ranges::any_of(segments_, [&](const Elf64_Phdr& segment) {
      const Elf64_Addr offset = reinterpret_cast<Elf64_Addr>(address) - base_ - segment.p_vaddr;
      return segment.p_type == PT_LOAD && offset < segment.p_memsz;
    });
  }

  /// Calls `visit` with the name and the place of each pointer that the loader fills in by name.
  template <class Visit>
  void for_each_import(Visit visit) const {
    const auto* symbols = table<Elf64_Sym>(DT_SYMTAB);
    const auto* names = table<char>(DT_STRTAB);
    for (const auto& [start, size] : {std::pair{DT_JMPREL, DT_PLTRELSZ}, {DT_RELA, DT_RELASZ}}) {
      for (const Elf64_Rela& entry :
           std::span(table<Elf64_Rela>(start), value_of(size) / sizeof(Elf64_Rela))) {
        const Elf64_Sym& symbol = symbols[ELF64_R_SYM(entry.r_info)];
        if (symbol.st_shndx == SHN_UNDEF)
          visit(names + symbol.st_name, reinterpret_cast<void**>(base_ + entry.r_offset));
      }
    }
  }

  /// The loader makes the whole pages of one segment read-only once it has filled them in.
  [[nodiscard]] bool write(void** place, void* value) const {
    const auto size = static_cast<Elf64_Addr>(sysconf(_SC_PAGESIZE));
    const Elf64_Addr page = reinterpret_cast<Elf64_Addr>(place) / size;
    const auto sealed = std::ranges::find(segments_, PT_GNU_RELRO, &Elf64_Phdr::p_type);
    const bool is_sealed = sealed != segments_.end() && page >= (base_ + sealed->p_vaddr) / size &&
                           page < (base_ + sealed->p_vaddr + sealed->p_memsz) / size;
    void* start = reinterpret_cast<void*>(page * size);
    if (is_sealed && mprotect(start, size, PROT_READ | PROT_WRITE) != 0) return false;
    std::atomic_ref(*place).store(value);
    return !is_sealed || mprotect(start, size, PROT_READ) == 0;
  }

 private:
  [[nodiscard]] Elf64_Addr value_of(Elf64_Sxword tag) const {
    const auto dynamic = std::ranges::find(segments_, PT_DYNAMIC, &Elf64_Phdr::p_type);
    if (dynamic == segments_.end()) return 0;
    const auto* entry = reinterpret_cast<const Elf64_Dyn*>(base_ + dynamic->p_vaddr);
    while (entry->d_tag != DT_NULL && entry->d_tag != tag) ++entry;
    return entry->d_tag == tag ? entry->d_un.d_val : 0;
  }

  /// On most processors the loader has added the base already.
  template <class T>
  [[nodiscard]] const T* table(Elf64_Sxword tag) const {
    const Elf64_Addr place = value_of(tag);
    return reinterpret_cast<const T*>(place < base_ ? base_ + place : place);
  }

  Elf64_Addr base_;
  std::span<const Elf64_Phdr> segments_;
};

struct ImportRewrite {
  const void* address;
  std::span<const Redirection> redirections;
  std::vector<void*> usual{};
  bool done = false;

  void apply(const LoadedObject& object) {
    done = true;
    object.for_each_import([&](const char* name, void** place) {
      for (std::size_t i = 0; i < redirections.size(); ++i) {
        const auto [wanted, replacement, next] = redirections[i];
        if (std::strcmp(name, wanted) != 0 || *place == replacement) continue;
        // Until the first call, the pointer leads to a stub of the object's own.
        if (*place != usual[i] && !object.holds(*place)) *next = *place;
        done = object.write(place, replacement) && done;
      }
    });
  }
};

}  // namespace

void redirect_imports(const void* address, std::span<const Redirection> redirections) {
  ImportRewrite rewrite{address, redirections};
  for (const auto [name, replacement, next] : redirections) {
    rewrite.usual.push_back(dlsym(RTLD_DEFAULT, name));
    if (*next == nullptr) *next = rewrite.usual.back();
    if (Dl_info own{}; dladdr(replacement, &own) != 0)
      dlopen(own.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
  }
  // The loader holds its lock during this walk, so two copies of Tricycle take turns.
  dl_iterate_phdr(
      [](dl_phdr_info* info, std::size_t /*size*/, void* data) {
        ImportRewrite& work = *static_cast<ImportRewrite*>(data);
        const LoadedObject object(*info);
        if (!object.holds(work.address)) return 0;
        work.apply(object);
        return 1;
      },
      &rewrite);
  if (!rewrite.done) throw Error("the table of a library's imports cannot be written");
}

}  // namespace tricycle::detail
