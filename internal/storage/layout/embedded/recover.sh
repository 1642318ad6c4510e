#!/bin/sh
# Restores a package from the archive that holds this script, without reprise.
# Needs sh, jq, zstd and the GNU coreutils. README.txt describes the format.
#
#   recover.sh                    lists the packages
#   recover.sh NAME DIR           restores [collection/]name[@version], or a package id
#
# DIR gets rootfs/, outputs/ and description.json. Every object is checked.
# Owners, setuid bits, extended attributes, sockets and devices are not restored.
set -eu
LC_ALL=C
export LC_ALL
archive=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)

die() {
	printf 'recover.sh: %s\n' "$*" >&2
	exit 1
}

for tool in jq zstd sha256sum base64; do
	command -v $tool >/dev/null || die "$tool is not installed"
done

# Prints "collection/name number" for every version in force, oldest first.
versions() {
	for file in "$archive"/names/*/*/*.json; do
		if [ -f "$file" ] && [ ! -e "${file%.json}.removed" ]; then
			file=${file#"$archive"/names/}
			number=${file##*/}
			echo "${file%/*} ${number%.json}"
		fi
	done | sort -k1,1 -k2,2n
}

# Prints the id of the package that $1 names.
find_package() {
	versions | {
		found='' chosen=''
		while read -r name number; do
			case $1 in "$name" | "$name@$number" | "${name#*/}" | "${name#*/}@$number") ;; *) continue ;; esac
			[ -z "$found" ] || [ "$found" = "$name" ] || die "$1 could mean $found or $name"
			found=$name chosen=$number
		done
		if [ -n "$found" ]; then
			jq -er .package "$archive/names/$found/$chosen.json"
		elif [ ${#1} = 64 ]; then
			echo "$1"
		else
			die "no package is called $1; with no arguments this script lists them"
		fi
	}
}

has_hash() { [ "$(sha256sum <"$1")" = "$2  -" ]; }

# Writes the object $1 to the file $2, and fails unless it is sound.
get() {
	case $1 in *[!0-9a-f]* | '') return 1 ;; esac
	rest=${1#??}
	zstd -qdc <"$archive/objects/${1%"$rest"}/$rest.zst" >"$2" && has_hash "$2" "$1"
}

lost() {
	printf 'recover.sh: %s: %s\n' "$1" "$2" >&2
	: >"$work/failed"
}

# Sets $text to the bytes that $1 encodes. The dot guards a final newline.
decode() {
	text=$(printf %s "$1" | base64 -d && echo .)
	text=${text%.}
}

# Writes the chunks of the list $1 to stdout.
join_chunks() {
	list=$1
	while [ "$list" != - ]; do
		get "$list" "$work/list" || return 1
		for chunk in $(jq -r '.chunks[].sha256' "$work/list"); do
			get "$chunk" "$work/chunk" && cat "$work/chunk" || return 1
		done
		list=$(jq -r '.next // "-"' "$work/list")
	done
}

# Writes each chunk that the list $1 keeps into the folder $2, named by its offset.
restore_pieces() {
	list=$1 offset=0
	mkdir -- "$2" || return 1
	while [ "$list" != - ]; do
		get "$list" "$work/list" || return 1
		for chunk in $(jq -r '.chunks[] | "\(.sha256 // "-" | gsub("[^0-9a-f]"; "-")):\(.size | numbers | floor)"' "$work/list"); do
			[ "${chunk%:*}" = - ] || get "${chunk%:*}" "$2/$offset" || { rm -f -- "$2/$offset" && return 1; }
			offset=$((offset + ${chunk#*:}))
		done
		list=$(jq -r '.next // "-"' "$work/list")
	done
}

restore_file() {
	if [ "$size" = 0 ]; then
		: >"$path"
	elif [ "$chunks" = - ]; then
		get "$sha" "$path"
	else
		join_chunks "$chunks" >"$path" && has_hash "$path" "$sha"
	fi
}

fields='def bytes: if type == "object" then .base64 else @base64 end;
	def word: tostring | if test("\\A[-.0-9A-Za-z+/=]+\\z") then . else "-" end;
	.entries[] | [(.name | bytes), .type, .mode, .mtime, .size // 0, .sha256 // "-", .chunks // "-",
	.tree // "-", .link // "-", (.target // "" | bytes), (.urls // [] | length), (.trimmed != null)] | map(word) | join(" ")'

restore_entry() {
	decode "$name"
	path=$1/$text
	case $text in '' | . | .. | */*) lost "$path" 'not a file name' && return ;; esac
	if [ -e "$path" ] || [ -L "$path" ]; then lost "$path" 'listed twice' && return; fi
	case $link in *[!0-9a-f]*) link='' ;; *) link=$links/$link ;; esac
	case $type in
	dir) mkdir -- "$path" && restore_dir "$tree" "$path" ;;
	symlink) decode "$target" && ln -s -- "$text" "$path" ;;
	fifo) mkfifo -- "$path" ;;
	file)
		if [ "$size" != 0 ] && [ "$sha" = - ]; then return; fi
		if [ "$urls" != 0 ]; then echo "external, not restored: $path" >&2 && return; fi
		if [ "$trimmed" = true ]; then
			echo "trimmed, so only its pieces are restored: $path.trimmed" >&2
			restore_pieces "$chunks" "$path.trimmed"
			return
		fi
		if [ -n "$link" ] && [ -e "$link" ]; then ln -- "$link" "$path" && return; fi
		restore_file || { rm -f -- "$path" && lost "$path" 'damaged or missing in the archive' && return; }
		[ -z "$link" ] || ln -- "$path" "$link"
		mode=${mode#?}
		;;
	*) return ;;
	esac
	[ "$type" = symlink ] || chmod -- "$mode" "$path"
	touch -h -d "@$mtime" -- "$path"
}

# Restores the directory object $1 into $2. The subshell keeps each level's variables.
restore_dir() (
	page=$1
	while [ "$page" != - ]; do
		get "$page" "$work/dir" || { lost "$2" 'its listing is damaged or missing' && exit; }
		page=$(jq -r '.next // "-"' "$work/dir")
		entries=$(jq -r "$fields" "$work/dir")
		while read -r name type mode mtime size sha chunks tree link target urls trimmed; do
			restore_entry "$2" || lost "$path" 'could not be written'
		done <<-END
			$entries
		END
	done
)

if [ $# = 0 ]; then
	versions | tr ' ' @
	exit
fi
[ $# = 2 ] || die 'usage: recover.sh [NAME DIR]'
id=$(find_package "$1")
mkdir -p -- "$2"
out=$(CDPATH='' cd -- "$2" && pwd)
[ -z "$(ls -A -- "$out")" ] || die "$2 is not empty"
work=$out/.work
mkdir "$work"
trap 'rm -rf "$work"' EXIT
get "$id" "$work/package" || die "the package $id is damaged or missing"
jq . "$work/package" >"$out/description.json"

jq -r '["rootfs", .inputs], ["outputs", .outputs], (.parts[]? | [.role, .tree]) | select(.[1])
	| (.[0] | gsub("[^a-z0-9]"; "-")) + " " + (.[1].root.tree // "-")' "$work/package" |
	while read -r folder root; do
		links=$work/links-$folder
		mkdir -- "$out/$folder" "$links"
		restore_dir "$root" "$out/$folder"
	done
[ ! -e "$work/failed" ] || die "restored $1 into $2, except for what is listed above"
echo "restored $1 into $2"
