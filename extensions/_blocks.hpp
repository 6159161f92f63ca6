// Twins of the functions of these names in _blocks.py. Each returns whether it has done the work.
// `call_twins` in build_tools/rewrite.py makes the calls, and passes each argument through `plain`.

#if defined(__AVX2__) && (defined(__FMA__) || defined(_MSC_VER))
#define HAS_TWINS
#include <algorithm>
#include <immintrin.h>

namespace twins {

template <class Array> auto plain(Array &array) -> decltype(+array.buffer) { return array.buffer; }
inline long plain(long number) { return number; }

// One row of a product. GCC would keep an array of these in memory.
struct Row {
  const float *factors;
  __m256 low = _mm256_setzero_ps(), high = _mm256_setzero_ps();

  void add(long k, const float *terms) {
    __m256 factor = _mm256_set1_ps(factors[k]);
    low = _mm256_fmadd_ps(factor, _mm256_loadu_ps(terms), low);
    high = _mm256_fmadd_ps(factor, _mm256_loadu_ps(terms + 8), high);
  }
  void store(float *to) const { _mm256_storeu_ps(to, low), _mm256_storeu_ps(to + 8, high); }
};

inline bool multiply_block(const float *left, long start, long stride, long n_rows, long depth,
                           const float *panel, long strip, long n_columns, float *out, long to,
                           long width) {
  auto row = [&](long i) { return left + start + std::min(i, n_rows - 1) * stride; };
  Row a{row(0)}, b{row(1)}, c{row(2)}, d{row(3)};
  for (long k = 0; k < depth; ++k) {
    const float *terms = panel + strip + 16 * k;
    a.add(k, terms), b.add(k, terms), c.add(k, terms), d.add(k, terms);
  }
  bool is_whole = n_rows == 4 && n_columns == 16;
  float spare[4 * 16], *corner = is_whole ? out + to : spare;
  long pitch = is_whole ? width : 16;
  a.store(corner), b.store(corner + pitch);
  c.store(corner + 2 * pitch), d.store(corner + 3 * pitch);
  for (long i = 0; !is_whole && i < n_rows; ++i)
    std::copy_n(spare + 16 * i, n_columns, out + to + i * width);
  return true;
}

inline bool transpose_block(const float *source, long start, long pitch, long n_rows,
                            long n_columns, float *target, long to, long stride, bool adds) {
  if (n_rows < 8 || n_columns < 8)
    return false;
  for (long j = 0; j < 8; j += 4) {
    __m256 r[4];  // Four columns of the rows i and i + 4, transposed within each half.
    for (long i = 0; i < 4; ++i) {
      const float *row = source + start + i * pitch + j;
      __m256 half = _mm256_castps128_ps256(_mm_loadu_ps(row));
      r[i] = _mm256_insertf128_ps(half, _mm_loadu_ps(row + 4 * pitch), 1);
    }
    __m256 a = _mm256_unpacklo_ps(r[0], r[1]), b = _mm256_unpacklo_ps(r[2], r[3]);
    __m256 c = _mm256_unpackhi_ps(r[0], r[1]), d = _mm256_unpackhi_ps(r[2], r[3]);
    r[0] = _mm256_shuffle_ps(a, b, 0x44), r[1] = _mm256_shuffle_ps(a, b, 0xEE);
    r[2] = _mm256_shuffle_ps(c, d, 0x44), r[3] = _mm256_shuffle_ps(c, d, 0xEE);
    for (long i = 0; i < 4; ++i) {
      float *row = target + to + (j + i) * stride;
      _mm256_storeu_ps(row, adds ? _mm256_add_ps(_mm256_loadu_ps(row), r[i]) : r[i]);
    }
  }
  return true;
}

inline bool prefetch(const float *values, long start, long count) {
  for (long k = 0; k < count + 15; k += 16) {  // The last number may lie on a line of its own.
    const float *number = values + start + std::min(k, count - 1);
    _mm_prefetch(reinterpret_cast<const char *>(number), _MM_HINT_T0);
  }
  return true;
}

}  // namespace twins
#endif
