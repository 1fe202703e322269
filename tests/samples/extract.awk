# Writes each fenced block of code in the given pages to folder/PAGE_LINE.EXTENSION. A block with any
# other tag, or none, is an error, so that no sample escapes the tests by a slip.

BEGIN {
  extension["c"] = "c"; extension["cpp"] = "cpp"; extension["fortran"] = "f90"
  extension["matlab"] = "m"; extension["python"] = "py"; extension["rust"] = "rs"
  extension["text"] = extension["sh"] = extension["toml"] = extension["cmake"] = ""
}

/^ *```/ {
  inside = !inside
  if (file) close(file)
  file = ""
  if (!inside) next
  tag = $0
  gsub(/[ `\r]/, "", tag)
  if (!(tag in extension)) {
    printf "%s:%d: a block is tagged '%s': use a tested language, text or sh\n", FILENAME, FNR, tag
    failed = 1
  } else if (extension[tag]) {
    page = FILENAME
    gsub(/^.*\/|\.md$/, "", page)
    gsub(/-/, "_", page)
    file = folder "/" page "_" FNR "." extension[tag]
  }
  next
}

file { print > file }

END { exit failed }
