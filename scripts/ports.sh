# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154 # kernel, kernel_dir, src and out are build-for's
#
# Sourced by build-for, to build the ports that selftests/ported/ports lists, and by
# bench-ports, to read that table. What a guest needs goes to "ports" among the modules:
#
#   NAME/BUILD/*.ko   BUILD is plain, safe or pooled (with the override header)
#   NAME/modules      their names, in the order of loading
#   NAME/needs        the names of Debian's modules to load first, from debian/
#   workloads, work/, tools/ and names

PORTED=$REPO/selftests/ported

all_ports() { awk '/^[^#]/ { print $1 }' "$PORTED/ports" | xargs; }

# port_field NAME folder|modules|override|needs
port_field() {
	awk -v name="$1" -v field="$2" '
		$1 == "#" && $2 == "name" { for (i = 2; i <= NF; i++) column[$i] = i - 1 }
		$1 == name { gsub(/,/, " ", $column[field]); print $column[field]; found = 1 }
		END { exit !found }' "$PORTED/ports" ||
		die "no port is called '$1'; choose from: $(all_ports)"
}

# builds_of NAME
builds_of() {
	local override

	override=$(port_field "$1" override) || exit
	if [ "$override" = yes ]; then echo plain safe pooled; else echo plain safe; fi
}

# compile_grammars SOURCE FOLDER: Debian's headers come without the program that does this.
compile_grammars() {
	local grammar compiler=$WORK/$kernel/asn1_compiler

	for grammar in "$2"/*.asn1; do
		[[ -f $grammar && $grammar -nt $grammar.h ]] || continue
		[ -f "$compiler" ] ||
			gcc -idirafter "$1/include" -o "$compiler" "$1/scripts/asn1_compiler.c"
		"$compiler" "$grammar" "$grammar".{c,h}
	done
}

# compile_port NAME BUILD FOLDER VARIABLE...
compile_port() {
	local name=$1 build=$2 dir=$3 source folder
	# A module with a pr_fmt() of its own cannot avoid this, as porting.rst says.
	# shellcheck disable=SC2034 # for kbuild
	local tolerated='warning: .pr_fmt. redefined'
	shift 3
	source=$("$REPO/scripts/get-kernel" source)
	folder=$source/$(port_field "$name" folder)

	rsync -a "$folder/" "$dir"
	compile_grammars "$source" "$dir"
	cp "$PORTED/port.mk" "$dir/Kbuild"
	kbuild "$dir" PORT_MODULES="$(port_field "$name" modules)" PORT_SOURCE="$folder" "$@"
	mkdir -p "$out/ports/$name/$build"
	cp "$dir"/*.ko "$out/ports/$name/$build"
	"${strip[@]}" "$out/ports/$name/$build"/*.ko
}

# build_port NAME BUILD
build_port() {
	local dir=$WORK/$kernel/ports/$2/$1 header=nettypool_safe.h

	if [ "$2" = plain ]; then
		# It owes nothing to the checkout, so it is kept with the kernel.
		dir=$kernel_dir/ports/$1
		mkdir -p "$dir"
		{ flock 7; compile_port "$@" "$dir"; } 7>"$dir.lock"
		return
	fi
	[ "$2" = safe ] || header=nettypool_override.h
	mkdir -p "$dir"
	# kbuild does not notice when the extra symbols' versions change.
	cmp -s "$src/Module.symvers" "$dir/built-with" || rm -f "$dir/Module.symvers"
	compile_port "$@" "$dir" PORT_HEADER=$header NETTYPOOL_INCLUDE="$src/nettypool/include" \
		KBUILD_EXTRA_SYMBOLS="$src/Module.symvers"
	cp "$src/Module.symvers" "$dir/built-with"
}

depends_of() { modinfo -F depends "$@" | tr , ' '; }

# add_needs NAME MODULE...: Debian's builds of these, each after those that it depends on.
add_needs() {
	local name=$1 module file copy
	shift

	for module in "${@//-/_}"; do
		! grep -qx "$module" "$out/ports/$name"/{modules,needs} || continue
		[ "$module" != nettypool ] || continue
		copy=$out/ports/debian/$module.ko
		if [ ! -f "$copy" ]; then
			file=$(find "$kernel_dir" -name "${module//_/[-_]}.ko.xz" -print -quit)
			[ -n "$file" ] || die "$kernel has no module called $module"
			xz -dc "$file" >"$copy"
			"${strip[@]}" -R .BTF "$copy"
		fi
		# shellcheck disable=SC2046
		add_needs "$name" $(depends_of "$copy")
		echo "$module" >>"$out/ports/$name/needs"
	done
}

# add_port NAME BUILD...
add_port() {
	local name=$1 build
	shift

	for build; do
		build_port "$name" "$build"
	done
	port_field "$name" modules | xargs -n 1 >"$out/ports/$name/modules"
	: >"$out/ports/$name/needs"
	# The kernels that we configure have all that built in.
	[[ $kernel != debug* ]] || return 0
	mkdir -p "$out/ports/debian"
	# shellcheck disable=SC2046
	add_needs "$name" $(port_field "$name" needs) $(depends_of "$out/ports/$name/$1"/*.ko)
}

# A key for the pkcs8 port, and the signature that it must give.
make_key() {
	need_packages openssl
	openssl genpkey -quiet -algorithm RSA -pkeyopt rsa_keygen_bits:1024 -out "$1/key.pem"
	openssl pkcs8 -topk8 -nocrypt -in "$1/key.pem" -outform DER -out "$1/key"
	openssl dgst -sha256 -binary -out "$1/digest" /dev/null
	openssl dgst -sha256 -sign "$1/key.pem" -out "$1/signature" /dev/null
}

# The scripts, programs and data that give the ports work. A guest has no C library.
add_workloads() {
	local file tool tools=$WORK/$kernel/ports/tools

	need_packages gcc-12 libc6-dev
	mkdir -p "$tools" "$out/ports"
	for file in "$PORTED"/tools/*.c; do
		tool=$tools/$(basename "$file" .c)
		[[ $tool -nt $file && $tool -nt $PORTED/tools/keyring.h ]] ||
			x86_64-linux-gnu-gcc-12 -static -s -O2 -Wall -Wextra -Werror -o "$tool" "$file"
	done
	[ -f "$tools/signature" ] || make_key "$tools"
	cp -r "$tools" "$PORTED"/{workloads,measure.sh,files.sh,nfs.sh,work} "$out/ports"
	# Real names, for the files that are listed.
	(cd "$("$REPO/scripts/get-kernel" source)/include/linux" && printf '%s\n' *.h) |
		LC_ALL=C sort | awk 'NR % 2 && NR < 1000' >"$out/ports/names"
}
