// Checks heads and proofs with Go's own packages for signed notes and transparent logs.
//
// Usage: check VERIFIER_KEY OLD_HEAD PROOF...
package main

import (
	"encoding/base64"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func number(line string) int64 {
	return must(strconv.ParseInt(line[strings.LastIndex(line, " ")+1:], 10, 64))
}

func tree(head string) tlog.Tree {
	verifiers := note.VerifierList(must(note.NewVerifier(os.Args[1])))
	lines := strings.Split(must(note.Open([]byte(head), verifiers)).Text, "\n")
	return tlog.Tree{N: number(lines[1]), Hash: must(tlog.ParseHash(lines[2]))}
}

func hashes(lines []string) (path []tlog.Hash) {
	for _, line := range lines {
		path = append(path, must(tlog.ParseHash(line)))
	}
	return path
}

func main() {
	old := tree(string(must(os.ReadFile(os.Args[2]))))
	for _, name := range os.Args[3:] {
		opening, head, _ := strings.Cut(string(must(os.ReadFile(name))), "\n\n")
		lines := strings.Split(opening, "\n")
		signed := tree(head)
		if strings.HasPrefix(lines[0], "old ") {
			must(0, tlog.CheckTree(hashes(lines[1:]), signed.N, signed.Hash, number(lines[0]), old.Hash))
			fmt.Println("extends")
			continue
		}
		leaf := must(base64.StdEncoding.DecodeString(strings.TrimPrefix(lines[1], "extra ")))
		must(0, tlog.CheckRecord(hashes(lines[3:]), signed.N, signed.Hash, number(lines[2]), tlog.RecordHash(leaf)))
		fmt.Print(string(leaf))
	}
}
