#include "report/page.h"

#include "report/escape.h"

#include <stdlib.h>

/* The series' colours stay apart for colour-blind readers. */
static const char style[] =
    "body{font:15px/1.5 system-ui,sans-serif;color:#1c2530;background:#fff;max-width:1080px;"
    "margin:0 auto;padding:24px;overflow-wrap:break-word}\n"
    "h1{font-size:26px;margin:0}h2{font-size:19px;margin:32px 0 8px}"
    "h3{font-size:15px;margin:0 0 "
    "4px}.pair+.pair,.pair+section,h2~section+section{margin-top:20px}p{margin:4px 0}\n"
    ".soft,figcaption,.tile span{color:#55616e}\n"
    "footer{margin-top:32px}#conditions{white-space:pre-line}\n"
    "#verdict{font-size:17px;margin:16px 0;white-space:pre-line}\n"
    "#cautions{white-space:pre-line;background:#fff4e0;border-left:4px solid #d55e00;"
    "padding:8px 14px;margin:16px 0}\n"
    ".tiles{display:flex;flex-wrap:wrap;gap:12px}\n"
    ".tile{flex:1 1 110px;background:#f0f4f8;border-radius:8px;padding:10px 14px}"
    ".tile b{display:block;font-size:22px;white-space:nowrap}.tile span{font-size:14px}\n"
    ".pair{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(420px,100%),1fr));"
    "gap:20px 32px;align-items:start}section{overflow-x:auto}\n"
    "figure{margin:0;max-width:640px;break-inside:avoid}figcaption{font-size:13px}\n"
    "svg text{font-size:12px;fill:#39444f}svg .label{font-size:13px;text-anchor:middle}\n"
    ".grid{stroke:#e3e8ed}.frame{stroke:#7b8794;fill:none}.bar{fill:currentColor}\n"
    ".line,.dots{stroke:currentColor;fill:none;stroke-linecap:round;stroke-linejoin:round}\n"
    ".line{stroke-width:2}"
    ".dots{stroke-width:2.4;opacity:.6}\n"
    ".s0{color:#0072b2}.s1{color:#e69f00}.s2{color:#009e73}.s3{color:#cc79a7}"
    ".s4{color:#56b4e9}.s5{color:#d55e00}.s6{color:#4b5563}.s7{color:#f0e442}"
    ".s8{color:#6f4ba8}.s9{color:#8c6d46}.s10{color:#b6bfc9}\n"
    ".band{fill:currentColor;opacity:.2}.layer{fill:currentColor}.thin{stroke-width:1.4}\n"
    ".key{margin-right:8px;display:inline-block}i{display:inline-block;height:10px;background:"
    "currentColor}"
    ".key i{width:10px;margin-right:5px}\n"
    "table{border-collapse:collapse;width:100%;font-size:14px;font-variant-numeric:tabular-nums}\n"
    "th,td{padding:3px 8px;border-bottom:1px solid #e3e8ed;text-align:right;min-width:4em}\n"
    "th:first-child,.left{text-align:left}tbody th{font-weight:400}"
    "thead th{border-color:#7b8794}.meter{width:20%;text-align:left}"
    ".ranking .meter{width:14%;min-width:3em}.ranking td,.whole{white-space:nowrap}"
    ".ranking .left{white-space:normal}section>p{font-size:13px}\n"
    "p+.tiles{margin-top:16px}.total{flex-basis:100%}.total b{font-size:32px;white-space:normal}\n"
    "pre{white-space:pre-wrap;font-size:13px;background:#f0f4f8;padding:8px 12px;margin:4px 0}\n"
    "pre span{display:inline-block;max-width:100%}"
    "#map{max-width:860px}.wire{stroke:#c3cbd4;fill:none}"
    ".jam{stroke:#e3170a;opacity:.85}.jam,.buses{stroke-linecap:round}\n"
    "@media(max-width:480px){body{padding:12px}h1{font-size:22px}.total b{font-size:26px}"
    "svg text,svg .label{font-size:13px}table{font-size:13px}th,td{padding:3px 5px;min-width:3em}"
    ".meter,thead th:last-child:empty{display:none}}\n"
    "@media print{*{print-color-adjust:exact}body{padding:0;font-size:13px}"
    ".pair{grid-template-columns:1fr 1fr;gap:12px 16px}.pair .meter,.pair thead "
    "th:last-child:empty{display:none}"
    "table,pre{font-size:10px}th,td{padding:2px "
    "4px;min-width:0}figcaption,section>p{font-size:10px}"
    "section{overflow:visible;break-inside:avoid}h2,h3{break-after:avoid}}\n";

void page_begin(text *out, const char *title, bool boxed)
{
    text_printf(out, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
                     "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n"
                     "<meta http-equiv=\"Content-Security-Policy\" "
                     "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n<title>dipol: ");
    append_html(out, title);
    text_printf(out, "</title>\n<style>\n%s</style></head><body>\n<h1>", style);
    append_html(out, title);
    text_printf(out, "%s</h1>\n", boxed ? " (boxed)" : "");
}

void page_end(text *out)
{
    text_printf(out, "<p class=\"soft\">Made by dipol " DIPOL_VERSION ".</p>\n</body></html>\n");
}

void page_paragraph(text *out, const char *attributes, text *plain)
{
    out->failed |= plain->failed;
    if (!plain->failed && plain->length > 0) {
        text_printf(out, "<p %s>", attributes);
        append_html(out, plain->data);
        text_printf(out, "</p>\n");
    }
    free(plain->data);
    *plain = (text){0};
}

void page_key(text *out, size_t series, const char *name)
{
    text_printf(out, "<span class=\"key\"><i class=\"s%zu\"></i>", series % SERIES_COLOURS);
    append_html(out, name);
    text_printf(out, "</span> ");
}
