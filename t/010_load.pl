# Writers, a deleter and VACUUM against readers that compare the index with a scan in one snapshot.
use strict;
use warnings;
use SatLoad;
use SatTest;
use Test::More;

my $seconds = $ENV{SATAM_LOAD_SECONDS} // 3;
my $node = start_node('load');

for my $policy (policies($ENV{SATAM_ALL_POLICIES}))
{
	my $name = "$policy->{kind} with $policy->{options}";
	my @wanted = qw(retries rebuilds);
	my ($errors, %work) = ('');

	push @wanted, 'merges' if $name =~ /forest/;
	push @wanted, 'reinsertions' if $name =~ /reinsert/;
	create_items($node, $policy);

	# A slow machine takes more rounds to get as far.
	for my $round (1 .. 20)
	{
		$errors = finish_load(
			start_load($node, $seconds, qw(writer writer writer deleter vacuum reader reader checker)),
			\%work);
		last if $errors ne '' || !grep { !$work{$_} } @wanted;
	}
	note "$name: ", join(', ', map { "$work{$_} $_" } sort keys %work);
	is($errors, '', "$name: no difference, error or deadlock");
	ok($work{$_}, "$name: there were $_") for @wanted;
	verify_items($node, $name);
}

$node->stop;
done_testing();
