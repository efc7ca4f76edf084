#include "report/numerals.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

numeral grouped(double value, int decimals)
{
    numeral plain, out = {""};
    if (!(fabs(value) < 1e15) || decimals > 9) {
        snprintf(out.text, sizeof out.text, "%.6g", value);
        return out;
    }
    snprintf(plain.text, sizeof plain.text, "%.*f", decimals, fabs(value));
    const size_t digits = strcspn(plain.text, ".");
    char *at = out.text;
    if (value < 0)
        *at++ = '-';
    for (size_t k = 0; plain.text[k]; k++) {
        if (k > 0 && k < digits && (digits - k) % 3 == 0)
            *at++ = ',';
        *at++ = plain.text[k];
    }
    return out;
}

static numeral rounded(double value, const char *suffix)
{
    numeral out;
    if (fabs(value) >= 999.5 && fabs(value) < 1e13)
        snprintf(out.text, sizeof out.text, "%.20s%s", grouped(value, 0).text, suffix);
    else
        snprintf(out.text, sizeof out.text, "%.3g%s", value, suffix);
    return out;
}

numeral in_unit(double value, figure_unit unit)
{
    if (isnan(value))
        return (numeral){"n/a"};
    switch (unit) {
    case UNIT_COUNT:
        return grouped(value, 0);
    case UNIT_SHARE:
        return rounded(100 * value, "%");
    case UNIT_TIMES:
        return rounded(value, "x");
    case UNIT_SECONDS:
        if (value < 999.5e-6)
            return rounded(1e6 * value, " µs");
        return value < 0.9995 ? rounded(1e3 * value, " ms") : rounded(value, " s");
    default:
        return rounded(value, "");
    }
}

numeral counted(uint64_t count)
{
    return grouped((double)count, 0);
}

/* The error has two digits, and the value as many decimals. */
numeral with_error(double value, double error, figure_unit unit)
{
    const double scale = unit == UNIT_SHARE ? 100 : 1;
    /* Below this share of the value, an error is rounding. */
    const double least_error = 1e-9;
    if (!(error > least_error * fabs(value)) || !isfinite(error))
        return in_unit(value, unit);
    const int decimals = (int)fmax(1 - floor(log10(scale * error)), 0);
    numeral out;
    snprintf(out.text, sizeof out.text, "%.24s ± %.24s%s", grouped(scale * value, decimals).text,
             grouped(scale * error, decimals).text, unit == UNIT_SHARE ? "%" : "");
    return out;
}

numeral duration(double hours)
{
    numeral out;
    if (hours >= 1)
        snprintf(out.text, sizeof out.text, "%.6g h", hours);
    else if (60 * hours >= 1)
        snprintf(out.text, sizeof out.text, "%.4g min", 60 * hours);
    else
        snprintf(out.text, sizeof out.text, "%.4g s", 3600 * hours);
    return out;
}

double without_noise(double value, double size)
{
    return fabs(value) <= 1e-9 * fabs(size) ? 0 : value;
}
